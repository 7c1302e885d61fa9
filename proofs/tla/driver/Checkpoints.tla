----------------------------- MODULE Checkpoints -----------------------------
(* Checkpoints and the cold start, and their model. A checkpoint is the state *)
(* of an agreed round. Checkpoints are ordered by their run's generation, and *)
(* then by round. Flash holds one record, which is written wholly or not at   *)
(* all. Several cold starts may be under way at once.                         *)
(*                                                                            *)
(* A run works only if a majority enters it. Those lives were all cold when   *)
(* it was founded, and enter no other run, so every earlier run has lost its  *)
(* majority for good. That is why a joiner need not keep its promise.         *)
EXTENDS Group, Sequences

CONSTANTS
    Stocked,      \* the boards that begin with a record
    MaxBoots,     \* after the first of each board
    MaxLosses,    \* how many of those boots find the flash replaced or damaged
    MaxRuns,
    MaxRounds     \* in all runs together; a round that nobody stores is left out

VARIABLES
    flash,
    board,
    offers,       \* all that were sent, each of which may arrive at any time, or never
    runs,         \* in the order of their founding; the first is over, and left the stocked boards their records
    losses,
    isCalm,       \* from then on, no board fails, and just the present offers are heard
    durable       \* for the invariants only: each checkpoint that a majority has stored, or passed in its run

vars == <<flash, board, offers, runs, losses, isCalm, durable>>

Cold == 0
Off == -1
Nothing == [run |-> 0, round |-> 0]
NoRecord == [promised |-> 0, checkpoint |-> Nothing, counts |-> FALSE]

GenerationOf(c) == IF c.run = 0 THEN 0 ELSE runs[c.run].generation
Record(c) == [promised |-> GenerationOf(c), checkpoint |-> c, counts |-> TRUE]

IsNewer(c, other) ==
    IF GenerationOf(c) = GenerationOf(other) \/ Planted("ordered-by-round") THEN c.round > other.round
    ELSE GenerationOf(c) > GenerationOf(other)

RECURSIVE Contains(_, _)
Contains(c, earlier) ==
    IF c.run = earlier.run THEN c.round >= earlier.round ELSE c.run # 0 /\ Contains(runs[c.run].from, earlier)

RECURSIVE Sum(_)
Sum(numbers) == IF numbers = <<>> THEN 0 ELSE Head(numbers) + Sum(Tail(numbers))

-----------------------------------------------------------------------------
(* Offers                                                                     *)

(* In a run, `round` is the latest that this life may no longer store.        *)
Booted(life, record) == [life |-> life, run |-> Cold, loaded |-> record.promised, round |-> 0]

(* An offer can echo only lives that have begun. `echo` is the last of each.  *)
Offer(m) ==
    [from |-> m, life |-> board[m].life, loaded |-> board[m].loaded, promised |-> flash[m].promised,
     checkpoint |-> flash[m].checkpoint, counts |-> flash[m].counts, echo |-> ForEach(LAMBDA peer : board[peer].life)]

PresentOffers == {Offer(m) : m \in {cold \in Members : board[cold].run = Cold}}

Senders(set) == {offer.from : offer \in set}
Counting(set) == {offer \in set : offer.counts}

RECURSIVE AtMostOneEach(_)
AtMostOneEach(senders) ==
    IF senders = {} THEN {{}}
    ELSE LET m == Greatest(senders)
             rest == AtMostOneEach(senders \ {m})
         IN  rest \cup {set \cup {offer} : set \in rest, offer \in {o \in offers : o.from = m}}

Heard(m) == IF isCalm THEN {PresentOffers} ELSE {set \cup {Offer(m)} : set \in AtMostOneEach(Members \ {m})}

(* A board whose record does not count is left out if it can be. In a seat,   *)
(* it could make up the majority in place of a life whose offer is stale.     *)
Starters(set) == IF IsQuorum(Counting(set)) /\ ~Planted("blank-board-seated") THEN Counting(set) ELSE set

(* Lives that all echo each other were all cold when the last of them began.  *)
IsEnough(set) ==
    \/ IsQuorum(Counting(set)) /\ ~Planted("start-needs-all")
    \/ Senders(set) = Members /\ (Planted("no-echo") \/ \A a, b \in set : a.echo[b.from] >= b.life)

Sets(m) == {set \in {Starters(heard) : heard \in Heard(m)} : m \in Senders(set) /\ IsEnough(set)}

Generation(set) ==
    Greatest({offer.loaded + 1 : offer \in set}
             \cup IF Planted("greater-promise-ignored") THEN {} ELSE {offer.promised : offer \in set})

IsFounder(m, set) ==
    \A offer \in set :
        \/ IsNewer(flash[m].checkpoint, offer.checkpoint)
        \/ m <= offer.from /\ (~IsNewer(offer.checkpoint, flash[m].checkpoint) \/ Planted("lowest-id-founds"))

-----------------------------------------------------------------------------
(* The cold start                                                             *)

Promise(m, set) ==
    /\ flash[m].counts /\ flash[m].promised < Generation(set)
    /\ flash' = [flash EXCEPT ![m].promised = Generation(set)]
    /\ UNCHANGED <<board, runs, losses, isCalm, durable>>

Found(m, set) ==
    LET LifeOf(peer) == IF peer \in Senders(set) THEN (CHOOSE offer \in set : offer.from = peer).life ELSE 0
    IN  /\ IsFounder(m, set)
        /\ Planted("generation-not-stored") \/ \A offer \in Counting(set) : offer.promised = Generation(set)
        /\ runs' = Append(runs, [generation |-> Generation(set), from |-> flash[m].checkpoint,
                                 seats |-> ForEach(LifeOf), round |-> 0, stored |-> Each(0)])
        /\ board' = [board EXCEPT ![m].run = Len(runs'), ![m].loaded = 0]
        /\ UNCHANGED <<flash, losses, isCalm, durable>>

Start(m) ==
    /\ board[m].run = Cold /\ (isCalm \/ Len(runs) <= MaxRuns)
    /\ \E set \in Sets(m) : Promise(m, set) \/ Found(m, set)

-----------------------------------------------------------------------------
(* A run                                                                      *)

IsSeated(m, run) == runs[run].seats[m] = board[m].life
HasQuorum(run) == IsQuorum({m \in Members : board[m].run = run})

Admit(m, run) ==
    /\ board[m].run = Cold /\ ~IsSeated(m, run) /\ HasQuorum(run)
    /\ runs' = [runs EXCEPT ![run].seats[m] = board[m].life]
    /\ UNCHANGED <<flash, board, losses, isCalm, durable>>

(* A joiner stores nothing, and may have promised a later generation.         *)
Enter(m, run) ==
    /\ IsSeated(m, run)
    /\ board[m].run = Cold \/ (Planted("life-enters-twice") /\ board[m].run < run)
    /\ Planted("joiner-keeps-promise") => flash[m].promised <= runs[run].generation
    /\ board' = [board EXCEPT ![m].run = run, ![m].loaded = 0,
                              ![m].round = IF Planted("old-round-stored") THEN 0 ELSE runs[run].round]
    /\ UNCHANGED <<flash, runs, losses, isCalm, durable>>

(* The round is one that was agreed since this life entered, now or earlier.  *)
Store(m, round) ==
    LET run == board[m].run
        IsDurable(c) == IsQuorum({h \in Members : runs'[run].stored[h] >= c.round})
    IN  /\ run > Cold /\ round > board[m].round
        /\ \/ round <= runs[run].round
           \/ round = runs[run].round + 1 /\ HasQuorum(run) /\ Sum([r \in DOMAIN runs |-> runs[r].round]) <= MaxRounds
        /\ runs' = [runs EXCEPT ![run].round = Max(@, round), ![run].stored[m] = round]
        /\ board' = [board EXCEPT ![m].round = round]
        /\ flash' = [flash EXCEPT ![m] = Record([run |-> run, round |-> round])]
        /\ durable' = durable \cup {c \in [run : {run}, round : 1 .. round] : IsDurable(c)}
        /\ UNCHANGED <<losses, isCalm>>

-----------------------------------------------------------------------------
(* Failures                                                                   *)

(* What is left if a board is replaced, or its storage falls back by a        *)
(* promise or a checkpoint. It does not count until a checkpoint is stored.   *)
Remains(record) ==
    LET c == record.checkpoint
        before == IF c.round > 1 THEN [c EXCEPT !.round = @ - 1] ELSE runs[c.run].from
        FallenBackTo(older) == [Record(older) EXCEPT !.counts = Planted("fallback-counts")]
    IN  IF c = Nothing THEN {}
        ELSE {[NoRecord EXCEPT !.counts = Planted("blank-board-counts")]}
             \cup {FallenBackTo(older) : older \in {c, before} \ {Nothing}}

(* A checkpoint stays durable for as long as any one record contains it.      *)
Boot(m, record) ==
    /\ flash' = [flash EXCEPT ![m] = record]
    /\ board' = [board EXCEPT ![m] = Booted(@.life + 1, record)]
    /\ durable' = {c \in durable : Planted("last-copy-lost") \/ \E h \in Members : Contains(flash'[h].checkpoint, c)}
    /\ UNCHANGED <<runs, isCalm>>

LosePower(m) ==
    /\ Sum([peer \in Members |-> board[peer].life - 1]) < MaxBoots
    /\ \/ Boot(m, flash[m]) /\ UNCHANGED losses
       \/ losses < MaxLosses /\ losses' = losses + 1 /\ \E record \in Remains(flash[m]) : Boot(m, record)

-----------------------------------------------------------------------------

Init ==
    LET first == [run |-> 1, round |-> 1]
    IN  /\ runs = <<[generation |-> 1, from |-> Nothing, seats |-> Each(0), round |-> 1, stored |-> Each(0)]>>
        /\ flash = ForEach(LAMBDA m : IF m \in Stocked THEN Record(first) ELSE NoRecord)
        /\ board = ForEach(LAMBDA m : Booted(1, flash[m]))
        /\ offers = PresentOffers
        /\ losses = 0
        /\ isCalm = FALSE
        /\ durable = IF IsQuorum(Stocked) THEN {first} ELSE {}

Join(m) == \E run \in DOMAIN runs : Admit(m, run) \/ Enter(m, run)

(* Offers are forgotten once no more runs may be founded, to save states.     *)
Next ==
    /\ ~isCalm
    /\ \E m \in Members : Start(m) \/ Join(m) \/ LosePower(m) \/ \E round \in 1 .. MaxRounds : Store(m, round)
    /\ offers' = IF Len(runs') > MaxRuns THEN {} ELSE offers \cup PresentOffers'

Safety == Init /\ [][Next]_vars

(* Any boards stay off, if those that are left are enough to start.           *)
CalmDown ==
    /\ ~isCalm /\ isCalm' = TRUE /\ offers' = {} /\ losses' = 0 /\ durable' = {}
    /\ \E powered \in SUBSET Members :
        /\ powered = Members \/ IsQuorum({m \in powered : flash[m].counts})
        /\ board' = ForEach(LAMBDA m : IF m \in powered THEN board[m] ELSE [Booted(0, NoRecord) EXCEPT !.run = Off])
    /\ UNCHANGED <<flash, runs>>

(* A member whose run can get no majority starts cold again.                  *)
GiveUp(m) ==
    LET run == board[m].run
    IN  /\ run > Cold /\ ~Planted("lost-run-kept")
        /\ ~IsQuorum({peer \in Members : IsSeated(peer, run) /\ board[peer].run \in {Cold, run}})
        /\ Boot(m, flash[m]) /\ UNCHANGED losses

Settle == isCalm /\ UNCHANGED offers /\ \E m \in Members : Start(m) \/ Join(m) \/ GiveUp(m)

Progress == Init /\ [][Next \/ CalmDown \/ Settle]_vars /\ WF_vars(CalmDown \/ Settle)

Working == {run \in DOMAIN runs : HasQuorum(run)}

DurableIsNeverLost == \A run \in Working, c \in durable : c.run = run \/ Contains(runs[run].from, c)

(* The next two are why. They fail some steps sooner, so within small bounds. *)
NoQuorumLacksTheDurable ==
    \A c \in durable : ~IsQuorum({m \in Members : flash[m].counts /\ ~Contains(flash[m].checkpoint, c)})

GenerationsRise ==
    \A run \in Working, m \in Members :
        flash[m].checkpoint.run = run \/ GenerationOf(flash[m].checkpoint) < runs[run].generation

EventuallyAllRun == <>[](\E run \in Working : \A m \in Members : board[m].run \in {run, Off})
==============================================================================
