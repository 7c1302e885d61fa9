------------------------------ MODULE Requests ------------------------------
(* An observer's request for an update, and its model: one ticket, and the   *)
(* one member that is asked. A message is TRUE if it carries the ticket.     *)
(* Once it is sent, the request may arrive at any time, again and again.     *)
(*                                                                           *)
(* Only `Kept` numbers may carry the ticket, and the member still keeps all  *)
(* of them when it writes the last. So it needs no other record of requests. *)
EXTENDS Group, Sequences

CONSTANTS Kept, MaxMessages

VARIABLES
    admission,    \* the member's run, and the epoch in which it was admitted
    own,          \* its messages
    forgotten,    \* how many of them it cannot look at, since a snapshot brought them
    saved,        \* how many of them are in its save
    held,         \* its messages, as the other members have them
    agreed,       \* how many of those are in an agreed state
    inherited,    \* how often the update is in the checkpoint that the run began from
    request,
    shown,        \* the numbers of the messages that agreed states have shown the observer
    answer        \* unasked, waiting, made, not-made or unknown

member == <<admission, own, forgotten, saved>>
group == <<held, agreed, inherited>>
observer == <<request, shown, answer>>
vars == <<member, group, observer>>

Tickets(messages) == Cardinality({n \in DOMAIN messages : messages[n]})
Last(count) == {n \in count - Kept + 1 .. count : n > 0}
Allowed == request.after + 1 .. request.after + Kept

Init ==
    /\ admission = [run |-> 1, epoch |-> 0] /\ own = <<>> /\ forgotten = 0 /\ saved = 0
    /\ held = <<>> /\ agreed = 0 /\ inherited = 0
    /\ request = [admission |-> admission, after |-> 0] /\ shown = {} /\ answer = "unasked"

MayMake(n) ==
    /\ answer # "unasked"
    /\ request.admission.run = admission.run \/ Planted("any-run")
    /\ request.admission.epoch = admission.epoch \/ Planted("any-admission")
    /\ n > request.after \/ Planted("made-too-early")
    /\ n <= request.after + Kept \/ Planted("made-too-late")
    /\ \A kept \in Last(n - 1) : kept <= forgotten \/ ~own[kept]

Write ==
    /\ Len(own) < MaxMessages
    /\ \E hasTicket \in {FALSE, MayMake(Len(own) + 1)} : own' = Append(own, hasTicket)
    /\ UNCHANGED <<admission, forgotten, saved, group, observer>>

Save == saved' = Len(own) /\ UNCHANGED <<admission, own, forgotten, group, observer>>

Restart ==
    /\ own' = SubSeq(own, 1, saved)
    /\ forgotten' = IF Planted("tickets-not-saved") THEN saved ELSE forgotten
    /\ UNCHANGED <<admission, saved, group, observer>>

Send ==
    /\ Len(held) < IF Planted("ticket-sent-before-saved") THEN Len(own) ELSE saved
    /\ held' = Append(held, own[Len(held) + 1])
    /\ UNCHANGED <<member, agreed, inherited, observer>>

Agree == agreed < Len(held) /\ agreed' = agreed + 1 /\ UNCHANGED <<member, held, inherited, observer>>

(* The member is excluded, and returns. A majority holds what was agreed.    *)
Readmit ==
    /\ admission.epoch = 0 /\ admission' = [admission EXCEPT !.epoch = 1]
    /\ \E final \in agreed .. Len(held) :
        held' = SubSeq(held, 1, final) /\ own' = held' /\ forgotten' = final /\ saved' = final
    /\ UNCHANGED <<agreed, inherited, observer>>

ColdStart ==
    /\ admission.run = 1 /\ admission' = [run |-> 2, epoch |-> 0]
    /\ \E stored \in 0 .. agreed : inherited' = Tickets(SubSeq(held, 1, stored))
    /\ own' = <<>> /\ forgotten' = 0 /\ saved' = 0 /\ held' = <<>> /\ agreed' = 0
    /\ UNCHANGED observer

(* The observer's count may be out of date, or include messages now lost.    *)
Ask ==
    /\ answer = "unasked" \/ (answer = "waiting" /\ Planted("repeat-is-renewed"))
    /\ \E after \in 0 .. MaxMessages - Kept : request' = [admission |-> admission, after |-> after]
    /\ answer' = "waiting"
    /\ UNCHANGED <<member, group, shown>>

(* An agreed state shows its last `Kept` messages. The observer may miss it. *)
Observe ==
    LET visible == Last(IF Planted("made-when-heard") THEN Len(held) ELSE agreed)
        missed == {n \in Allowed \ shown' : n <= agreed}
    IN  /\ answer = "waiting"
        /\ shown' = shown \cup (visible \cap Allowed)
        /\ answer' = IF admission.run # request.admission.run THEN "unknown"
                     ELSE IF \E n \in visible : held[n] THEN "made"
                     ELSE IF admission # request.admission THEN "unknown"
                     ELSE IF Allowed \subseteq shown' THEN "not-made"
                     ELSE IF missed = {} \/ Planted("gap-awaited") THEN "waiting"
                     ELSE IF Planted("gap-is-not-made") THEN "not-made"
                     ELSE "unknown"
        /\ UNCHANGED <<member, group, request>>

Next == Write \/ Save \/ Restart \/ Send \/ Agree \/ Readmit \/ ColdStart \/ Ask \/ Observe

Safety == Init /\ [][Next]_vars

Progress == Safety /\ WF_vars(Write) /\ SF_vars(Save) /\ WF_vars(Send) /\ WF_vars(Agree) /\ WF_vars(Observe)

CountsAtMostOnce == inherited + Tickets(held) <= 1

(* A cold start may go back to a checkpoint from before the update.          *)
MadeIsTrue == answer = "made" /\ admission.run = request.admission.run => Tickets(held) > 0

NotMadeIsTrue == answer = "not-made" => inherited + Tickets(held) = 0

EventuallyAnswered == answer = "waiting" ~> answer # "waiting"
=============================================================================
