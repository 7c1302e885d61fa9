------------------------------ MODULE Bootstrap ------------------------------
(* Membership, and its model: how a run begins. Each blank member echoes the  *)
(* life of member 1, which so learns that they are all blank since it began.  *)
(* It then founds a run that seats those lives. A run is named by its lives.  *)
(*                                                                            *)
(* The network starts full of an earlier run's heartbeats, and some members   *)
(* may still be in that run. Admission to a run is left to Driver.            *)
EXTENDS Group

CONSTANTS
    MaxRestarts,
    Leftovers    \* the members that may start in the earlier run

VARIABLES
    member,
    sent,        \* every heartbeat, which may arrive at any time, again and again, or never
    restarts,
    isCalm,      \* from then on, only present heartbeats arrive
    wasBlank     \* for the invariant only: each member and life that has been blank since member 1's life began

vars == <<member, sent, restarts, isCalm, wasBlank>>

NoRun == Each(0)
EarlierRun == Each(1)

(* The members that a run's view shows to have been admitted again.           *)
Readmitted(run) == IF run = EarlierRun THEN {N} ELSE {}

Blank(life) ==
    [life |-> life, phase |-> "blank",
     run |-> NoRun,              \* while it is blank, the run that it last heard of
     echo |-> 0,
     echoes |-> Each(0),         \* at member 1: the life in which each peer has echoed it
     refuses |-> {},             \* the peers whose messages its ledger cannot take
     isEstablished |-> FALSE]    \* whether it has worked with a quorum

InEarlierRun(phase) == [Blank(1) EXCEPT !.phase = phase, !.run = EarlierRun, !.isEstablished = TRUE]

Heartbeat(m, s) ==
    [from |-> m, life |-> s.life, phase |-> s.phase, echo |-> s.echo,
     run |-> IF s.phase = "blank" THEN NoRun ELSE s.run]

Init ==
    /\ \E old \in SUBSET Leftovers :
        member = ForEach(LAMBDA m : IF m \in old THEN InEarlierRun("running") ELSE Blank(2))
    /\ sent = {Heartbeat(m, InEarlierRun(phase)) : m \in Members, phase \in {"running", "rejoining"}}
                \cup {Heartbeat(m, member[m]) : m \in Members}
    /\ restarts = 0
    /\ isCalm = FALSE
    /\ wasBlank = {<<m, 2>> : m \in {b \in Members : member[b].phase = "blank"}}

Become(m, s) ==
    /\ s # member[m]
    /\ member' = [member EXCEPT ![m] = s]
    /\ sent' = IF isCalm THEN sent ELSE sent \cup {Heartbeat(m, s)}

(* A founder's ledger is made from the new view alone. If that view were      *)
(* taken for a successor of the one heard before, each seat that differs      *)
(* would be taken for a newcomer's.                                           *)
Joined(s, run) ==
    [Blank(s.life) EXCEPT !.phase = "running", !.run = run,
                          !.refuses = IF Planted("hearsay-kept") THEN Readmitted(s.run) ELSE {}]

(* Only a view that was made after this life began can seat it.               *)
Heard(m, s, heartbeat) ==
    IF heartbeat.phase = "blank"
    THEN IF heartbeat.from = 1 THEN [s EXCEPT !.echo = heartbeat.life]
         ELSE IF m = 1 /\ heartbeat.echo = s.life THEN [s EXCEPT !.echoes[heartbeat.from] = heartbeat.life]
         ELSE s
    ELSE IF heartbeat.run[m] = s.life THEN Joined(s, heartbeat.run)
    ELSE LET isTakenForEcho == Planted("request-is-echo") /\ m = 1 /\ heartbeat.phase = "rejoining"
         IN  [s EXCEPT !.run = heartbeat.run, !.echoes[heartbeat.from] = IF isTakenForEcho THEN heartbeat.life ELSE 0]

Hear(m, heartbeat) ==
    /\ member[m].phase = "blank" /\ heartbeat.from # m
    /\ Become(m, Heard(m, member[m], heartbeat))
    /\ UNCHANGED <<restarts, isCalm, wasBlank>>

HearPresent(m, peer) == Hear(m, Heartbeat(peer, member[peer]))

Found ==
    /\ member[1].phase = "blank"
    /\ \A m \in Members \ {1} : member[1].echoes[m] # 0
    /\ Become(1, Joined(member[1], [member[1].echoes EXCEPT ![1] = member[1].life]))
    /\ UNCHANGED <<restarts, isCalm, wasBlank>>

Establish(m) ==
    /\ member[m].phase = "running"
    /\ IsQuorum({heartbeat.from : heartbeat \in {h \in sent : h.run = member[m].run}})
    /\ Become(m, [member[m] EXCEPT !.isEstablished = TRUE])
    /\ UNCHANGED <<restarts, isCalm, wasBlank>>

StartNewLife(m) ==
    /\ Become(m, Blank(member[m].life + 1))
    /\ wasBlank' = IF m = 1 THEN {<<b, member'[b].life>> : b \in {b \in Members : member'[b].phase = "blank"}}
                   ELSE wasBlank \cup {<<m, member'[m].life>>}

Restart(m) == ~isCalm /\ restarts < MaxRestarts /\ StartNewLife(m) /\ restarts' = restarts + 1 /\ UNCHANGED isCalm

(* Lives have no order. So if member 1 restarts while its view is in flight,  *)
(* two runs seat the same lives, and members may split between them. One      *)
(* whose run can get no quorum gives it up. Before the calm, a stale          *)
(* heartbeat can make it do so wrongly, which is just a Restart.              *)
GiveUp(m) ==
    LET run == member[m].run
        IsElsewhere(peer) == IF member[peer].phase = "blank" THEN member[peer].life # run[peer]
                             ELSE member[peer].run # run
    IN  /\ isCalm /\ ~Planted("stillborn-run-kept")
        /\ member[m].phase = "running" /\ ~member[m].isEstablished
        /\ ~IsQuorum({peer \in Members : ~IsElsewhere(peer)})
        /\ StartNewLife(m)
        /\ UNCHANGED <<restarts, isCalm>>

CalmDown == ~isCalm /\ isCalm' = TRUE /\ sent' = {} /\ restarts' = 0 /\ UNCHANGED <<member, wasBlank>>

Next ==
    \/ Found
    \/ \E m \in Members : Establish(m) \/ Restart(m) \/ \E heartbeat \in sent : Hear(m, heartbeat)

Safety == Init /\ [][Next]_vars

Settle == isCalm /\ \E m \in Members : GiveUp(m) \/ \E peer \in Members : HearPresent(m, peer)

Progress ==
    /\ Init /\ [][Next \/ CalmDown \/ Settle]_vars
    /\ WF_vars(CalmDown \/ Found \/ \E m \in Members : GiveUp(m))
    /\ \A m, peer \in Members : WF_vars(isCalm /\ HearPresent(m, peer))

FoundedOnlyIfAllWereBlank ==
    member[1].phase = "running" /\ member[1].run # EarlierRun => \A m \in Members : <<m, member[1].run[m]>> \in wasBlank

NothingOfTheEarlierRunSurvives == \A m \in Members : member[m].refuses = {}

HasQuorum(run) == IsQuorum({m \in Members : member[m].phase = "running" /\ member[m].run = run})

(* In the end there is a run, and nobody is left in one that has no quorum.   *)
(* But a member that has worked with a quorum holds state, and keeps it until *)
(* the application starts it blank.                                           *)
EventuallyOneRun ==
    LET running == {m \in Members : member[m].phase = "running"}
    IN  <>[](running # {} /\ \A m \in running : member[m].isEstablished \/ HasQuorum(member[m].run))
==============================================================================
