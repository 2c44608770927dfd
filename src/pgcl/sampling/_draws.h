/* The samplers' inner loops. Nothing here touches Python, so all of it runs without the GIL.
 * Each method is defined in the Python module of its name, which also builds its tables:
 *
 *              first                  second                outcomes        depth
 *   knuth-yao  each level's size                            all the leaves  the last level
 *   halving    the word below each    the word that holds   a guide         64
 *              boundary               each boundary
 *   recycling  the running totals'    and their high words  a guide         a full pool's bits
 *              low words
 *
 * A guide says, for `key >> shift`, between which boundaries to search for the key.
 */
#include <stddef.h>
#include <stdint.h>

#ifdef __SIZEOF_INT128__
__extension__ typedef unsigned __int128 wide;
#else
typedef uint64_t wide;
#endif

enum { WORDS = 256, CELL_BITS = 12, UNDECIDED = 255 };
enum method { CERTAIN, KNUTH_YAO, HALVING, RECYCLING };

/* NumPy's bitgen_t, as far as it is used; declared here so that building needs no NumPy. */
typedef struct {
    void *state;
    uint64_t (*next_uint64)(void *state);
} generator;

typedef struct {
    generator *source;
    uint64_t taken;            /* words, since the start */
    size_t at, end;            /* the unread bits of `words` */
    uint64_t words[WORDS + 3]; /* the word in use, new ones, and two for `peek` to overrun */
} stream;

typedef struct {
    enum method method;
    const uint64_t *first, *second;
    const uint32_t *outcomes;
    size_t count; /* of `first` */
    unsigned depth, shift;
    /* Knuth-Yao. A k-bit prefix below decided[k] has met a leaf. If that is on level k, then it
     * is outcomes[prefix + offsets[k]]. */
    uint64_t decided[64], offsets[64];
    uint8_t levels[1 << CELL_BITS];   /* the bits that a draw uses, where its first bits tell */
    uint32_t settled[1 << CELL_BITS]; /* and for halving, its outcome */
    unsigned burst;                   /* how many draws nearly always fit in one word */
    wide value, bound;                /* the pool */
    stream bits;
} sampler;

static inline unsigned bit_length(uint64_t x) {
#ifdef __GNUC__
    return x ? 64 - (unsigned)__builtin_clzll(x) : 0;
#else
    unsigned length = 0;
    for (; x; x >>= 1) length++;
    return length;
#endif
}

/* In two steps, since `wide` may have only 64 bits. */
static inline uint64_t high_word(wide x) { return (uint64_t)(x >> 32 >> 32); }
static inline wide join(uint64_t high, uint64_t low) { return (wide)high << 32 << 32 | low; }

/* The 64 bits from `at` on. Those past the end are stale: a draw that reads one does not count. */
static inline uint64_t peek(const stream *bits, size_t at) {
    const uint64_t *word = bits->words + at / 64;
    return word[0] << at % 64 | word[1] >> 1 >> (63 - at % 64);
}

/* Call this with fewer than 64 bits unread, and more needed. Each of the `draws` still to come
 * uses a bit or more, so no word is taken that will not be used. */
static void refill(stream *bits, size_t draws) {
    size_t count = draws / 64 < 1 ? 1 : draws / 64 > WORDS ? WORDS : draws / 64;
    generator source = *bits->source;
    bits->words[0] = bits->words[bits->end / 64 - 1];
    for (size_t i = 1; i <= count; i++) bits->words[i] = source.next_uint64(source.state);
    bits->at = 64 - (bits->end - bits->at);
    bits->end = 64 * (count + 1);
    bits->taken += count;
}

/* From 1 to 64 bits. */
static inline uint64_t take(stream *bits, unsigned count) {
    if (bits->end - bits->at < count) refill(bits, 1);
    uint64_t taken = peek(bits, bits->at) >> (64 - count);
    bits->at += count;
    return taken;
}

static inline unsigned level_of(const sampler *s, uint64_t x, unsigned level) {
    for (; level <= s->depth; level++)
        if (x >> (64 - level) < s->decided[level]) return level;
    return UNDECIDED;
}

/* This only tunes the speed. */
static void choose_burst(sampler *s) {
    unsigned bits = 1, cells = 0;
    for (size_t cell = 0; cell < 1 << CELL_BITS; cell++)
        if (s->levels[cell] != UNDECIDED) bits += s->levels[cell], cells++;
    s->burst = 1 + 88 * cells / (2 * bits + cells);
}

static void prepare_knuth_yao(sampler *s) {
    uint64_t leaves = 0;
    for (unsigned level = 1; level <= s->depth; level++) {
        s->offsets[level] = leaves - 2 * s->decided[level - 1];
        s->decided[level] = 2 * s->decided[level - 1] + s->first[level];
        leaves += s->first[level];
    }
    unsigned level = 1;
    for (uint64_t cell = 0; cell < 1 << CELL_BITS; cell++) {
        uint64_t lowest = cell << (64 - CELL_BITS), highest = lowest | UINT64_MAX >> CELL_BITS;
        level = level_of(s, lowest, level);
        s->levels[cell] = (uint8_t)(level == level_of(s, highest, level) ? level : UNDECIDED);
    }
    choose_burst(s);
}

/* Each `decide` gives the number of bits of x that its draw uses, or UNDECIDED. */

static inline unsigned decide_knuth_yao(const sampler *s, uint64_t x, int64_t *outcome) {
    unsigned level = s->levels[x >> (64 - CELL_BITS)];
    if (level == UNDECIDED) level = level_of(s, x, 1);
    if (level != UNDECIDED) *outcome = s->outcomes[(x >> (64 - level)) + s->offsets[level]];
    return level;
}

/* Program 14 stops at the first bit that has told x from the boundaries on both sides of it. */
static inline unsigned decide_halving(const sampler *s, uint64_t x, int64_t *outcome) {
    size_t low = s->outcomes[x >> s->shift], high = s->outcomes[(x >> s->shift) + 1];
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (s->first[middle] < x) low = middle + 1;
        else high = middle;
    }
    uint64_t left = low > 0 ? x ^ s->first[low - 1] : UINT64_MAX;
    uint64_t right = low < s->count ? x ^ s->second[low] : UINT64_MAX;
    *outcome = (int64_t)low;
    return right ? 65 - bit_length(left < right ? left : right) : UNDECIDED;
}

static void prepare_halving(sampler *s) {
    for (uint64_t cell = 0; cell < 1 << CELL_BITS; cell++) {
        int64_t outcome;
        unsigned used = decide_halving(s, cell << (64 - CELL_BITS), &outcome);
        s->levels[cell] = (uint8_t)(used <= CELL_BITS ? used : UNDECIDED);
        s->settled[cell] = (uint32_t)outcome;
    }
    choose_burst(s);
}

static inline wide running_total(const sampler *s, size_t outcome) {
    return join(s->depth > 64 ? s->second[outcome] : 0, s->first[outcome]);
}

static inline wide divide(wide a, wide b) {
    return high_word(a | b) ? a / b : (uint64_t)a / (uint64_t)b;
}

static int64_t draw_recycling(sampler *s) {
    wide value = s->value, bound = s->bound, total = running_total(s, s->count - 1), unit;
    for (;;) {
        uint64_t high = high_word(bound);
        unsigned missing = s->depth - (high ? 64 + bit_length(high) : bit_length((uint64_t)bound));
        while (missing) {
            unsigned part = missing < 63 ? missing : 63;
            value = value << part | take(&s->bits, part);
            bound <<= part;
            missing -= part;
        }
        unit = divide(bound, total);
        if (value < unit * total) break;
        value -= unit * total;
        bound -= unit * total;
    }
    wide key = divide(value, unit);
    size_t cell = (size_t)(key >> s->shift), low = s->outcomes[cell], high = s->outcomes[cell + 1];
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (running_total(s, middle + 1) <= key) low = middle + 1;
        else high = middle;
    }
    s->value = value - unit * running_total(s, low);
    s->bound = unit * (running_total(s, low + 1) - running_total(s, low));
    return (int64_t)low;
}

/* Draws while whole words are at hand and one look-up gives the level. Returns how many. */
static inline size_t hurry(sampler *s, enum method method, int64_t *outcomes, size_t wanted) {
    const uint32_t *leaves = s->outcomes;
    const size_t burst = s->burst, end = s->bits.end;
    size_t at = s->bits.at, done = 0;
    while (done + burst <= wanted && at + 64 <= end) {
        uint64_t x = peek(&s->bits, at);
        unsigned room = 64;
        for (size_t last = done + burst; done < last; done++) {
            unsigned level = s->levels[x >> (64 - CELL_BITS)];
            if (level > room) break;
            outcomes[done] = method == HALVING ? s->settled[x >> (64 - CELL_BITS)]
                                               : leaves[(x >> (64 - level)) + s->offsets[level]];
            x <<= level;
            room -= level;
        }
        if (room == 64) break;
        at += 64 - room;
    }
    s->bits.at = at;
    return done;
}

/* Returns the number of draws made. It stops short, before any bit of the next draw is read,
 * if that draw goes deeper than the tables. */
static size_t draw(sampler *s, int64_t *outcomes, size_t wanted) {
    size_t done = 0;
    if (s->method == CERTAIN)
        while (done < wanted) outcomes[done++] = s->outcomes[0];
    if (s->method == RECYCLING)
        while (done < wanted) outcomes[done++] = draw_recycling(s);
    while (done < wanted) {
        /* Two calls, so that each is compiled for its own method. */
        done += s->method == HALVING ? hurry(s, HALVING, outcomes + done, wanted - done)
                                     : hurry(s, KNUTH_YAO, outcomes + done, wanted - done);
        if (done == wanted) break;
        uint64_t x = peek(&s->bits, s->bits.at);
        unsigned used = s->method == HALVING ? decide_halving(s, x, outcomes + done)
                                             : decide_knuth_yao(s, x, outcomes + done);
        if ((used == UNDECIDED ? s->depth : used) > s->bits.end - s->bits.at) {
            refill(&s->bits, wanted - done);
        } else if (used == UNDECIDED) {
            break;
        } else {
            s->bits.at += used;
            done++;
        }
    }
    return done;
}
