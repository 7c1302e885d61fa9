------------------------------- MODULE Group -------------------------------
(* What every module of the driver's specification shares.                  *)
EXTENDS Integers, FiniteSets, TLC

CONSTANTS
    N,        \* the number of members
    Faults    \* the names of the wrong rules that are switched on; the specification proper has none

Members == 1 .. N

(* A quorum is a majority of the whole group, whoever has been excluded. So *)
(* any two quorums share a member.                                          *)
IsQuorum(members) == 2 * Cardinality(members) > N

Planted(fault) == fault \in Faults

(* [m \in Members |-> Value(m)], evaluated at once. TLC 2.15 otherwise puts *)
(* it off, and fails on a nested EXCEPT of the result. Wherever TLCEval     *)
(* stands, it changes no meaning.                                           *)
ForEach(Value(_)) == TLCEval([m \in Members |-> Value(m)])
Each(value) == ForEach(LAMBDA m : value)

Max(a, b) == IF a > b THEN a ELSE b
Min(a, b) == IF a < b THEN a ELSE b
Greatest(numbers) == CHOOSE n \in numbers : \A other \in numbers : n >= other
=============================================================================
