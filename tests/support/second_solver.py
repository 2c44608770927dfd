"""cvc5, as a stranger would run it on an exported obligation."""

import cvc5


def second_opinion(script):
    """What cvc5 answers to an exported script, read exactly as it is."""
    solver = cvc5.Solver(cvc5.TermManager())
    solver.setOption("full-saturate-quant", "true")
    solver.setOption("tlimit-per", "1500")
    parser = cvc5.InputParser(solver)
    # With the expected status left in, cvc5 would end the process rather than answer `sat`.
    text = script.replace("(set-info :status unsat)", "")
    parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, text, "obligation")
    output = ""
    while not (command := parser.nextCommand()).isNull():
        output += command.invoke(solver, parser.getSymbolManager())
    return output.split()[0]


def obligations_of(results):
    proofs = [result.proof for result in results if result.proof]
    return {each.smtlib for proof in proofs for each in proof.all_obligations()}
