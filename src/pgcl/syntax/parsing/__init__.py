"""LALR parsing for both dialects: lark builds the tables, and a small loop runs them."""
