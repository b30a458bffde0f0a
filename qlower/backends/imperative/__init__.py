"""Leaves SSA form, for the languages that have variables, expressions, branches and loops.

| Module | Job |
|---|---|
| `lifetimes` | where each value is used and each variable is written |
| `expressions` | the text of an expression, with what it reads |
| `storage` | variables: which values get one, and copies between them |
| `aggregates` | the opcodes on tuples, arrays, bit strings and qubit references |
| `statements` | regions as blocks of statements |
"""
