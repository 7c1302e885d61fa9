----------------------------- MODULE Checkpoints -----------------------------
(* Checkpoints and the cold start, and their model. A checkpoint is the state *)
(* of an agreed round. Checkpoints are ordered by their run's generation, and *)
(* then by round. A write to flash happens wholly or not at all.              *)
(*                                                                            *)
(* A generation must be stored by a quorum before its run begins, as a ballot *)
(* is promised in Paxos. Otherwise a run that left a checkpoint on one board  *)
(* only is unknown to the next cold start, which takes the same generation.   *)
EXTENDS Group, Sequences

CONSTANTS MaxGeneration, MaxRuns

Rounds == 1 .. 2

VARIABLES
    runs,          \* each one's generation, and the checkpoint that it began from
    running,       \* each member's run, or 0 while it is cold
    generation,    \* in each member's flash: the latest that it has taken part in
    checkpoint,    \* in each member's flash
    founding,      \* the cold start that is under way
    durable        \* for the invariant only: each checkpoint that a quorum has held, or held a later one of its run

vars == <<runs, running, generation, checkpoint, founding, durable>>

Initial == [run |-> 0, round |-> 0]
NoFounding == [generation |-> 0, founders |-> {}, newest |-> Initial]

GenerationOf(c) == IF c.run = 0 \/ Planted("ordered-by-round") THEN 0 ELSE runs[c.run].generation

IsNewer(c, other) ==
    GenerationOf(c) > GenerationOf(other) \/ (GenerationOf(c) = GenerationOf(other) /\ c.round > other.round)

Init ==
    /\ runs = <<[generation |-> 1, from |-> Initial]>>
    /\ running = Each(1)
    /\ generation = Each(1)
    /\ checkpoint = Each(Initial)
    /\ founding = NoFounding
    /\ durable = {}

Known(m) == IF Planted("generation-not-stored") THEN Max(GenerationOf(checkpoint[m]), 1) ELSE generation[m]

(* Any round of its run may have been agreed.                                 *)
Store(m, round) ==
    LET new == [run |-> running[m], round |-> round]
        Holders(c) == {h \in Members : checkpoint'[h].run = c.run /\ checkpoint'[h].round >= c.round}
    IN  /\ running[m] # 0 /\ IsNewer(new, checkpoint[m])
        /\ checkpoint' = [checkpoint EXCEPT ![m] = new]
        /\ durable' = durable \cup {c \in [run : {running[m]}, round : Rounds] : IsQuorum(Holders(c))}
        /\ UNCHANGED <<runs, running, generation, founding>>

(* A member loses power, and then takes part in a cold start, which may be a  *)
(* new one. It stores the generation, and only then offers its checkpoint.    *)
Offer(m, start) ==
    /\ start.generation > Known(m) /\ m \notin start.founders /\ Len(runs) < MaxRuns
    /\ running' = [running EXCEPT ![m] = 0]
    /\ generation' = [generation EXCEPT ![m] = start.generation]
    /\ founding' = [start EXCEPT !.founders = @ \cup {m},
                                 !.newest = IF IsNewer(checkpoint[m], @) THEN checkpoint[m] ELSE @]
    /\ UNCHANGED <<runs, checkpoint, durable>>

Found ==
    /\ IsQuorum(founding.founders)
    /\ runs' = Append(runs, [generation |-> founding.generation, from |-> founding.newest])
    /\ running' = ForEach(LAMBDA m : IF m \in founding.founders THEN Len(runs') ELSE running[m])
    /\ founding' = NoFounding
    /\ UNCHANGED <<generation, checkpoint, durable>>

(* A member never joins a run that is older than its generation.              *)
Join(m, run) ==
    /\ run # 0 /\ run # running[m] /\ m \notin founding.founders /\ runs[run].generation >= Known(m)
    /\ running' = [running EXCEPT ![m] = run]
    /\ generation' = [generation EXCEPT ![m] = runs[run].generation]
    /\ UNCHANGED <<runs, checkpoint, founding, durable>>

Next ==
    \/ Found
    \/ \E m \in Members :
        \/ \E round \in Rounds : Store(m, round)
        \/ Offer(m, founding)
        \/ Known(m) < MaxGeneration /\ Offer(m, [NoFounding EXCEPT !.generation = Known(m) + 1])
        \/ \E peer \in Members : Join(m, running[peer])

Safety == Init /\ [][Next]_vars

RECURSIVE Contains(_, _)
Contains(c, earlier) ==
    IF c.run = earlier.run THEN c.round >= earlier.round ELSE c.run # 0 /\ Contains(runs[c.run].from, earlier)

DurableIsNeverLost == \A c \in durable : \A later \in c.run + 1 .. Len(runs) : Contains(runs[later].from, c)
==============================================================================
