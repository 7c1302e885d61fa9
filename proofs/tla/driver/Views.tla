------------------------------- MODULE Views -------------------------------
(* Membership: who is in the group. A view has a seat for each member, and  *)
(* its epoch counts the changes that led to it.                             *)
(*                                                                          *)
(* A life is one incarnation of a member: it lasts until the member starts  *)
(* with no save. A seat names the life that votes for it, even while it is  *)
(* excluded. A stay lasts from an admission to the next one, and is named   *)
(* by the epoch in `joined`.                                                *)
EXTENDS Group

FirstView(lives) ==
    [epoch |-> 0, seats |-> ForEach(LAMBDA m : [life |-> lives[m], joined |-> 0, excluded |-> 0])]

Exclude(m) == [kind |-> "exclude", member |-> m, life |-> 0]
Admit(m, life) == [kind |-> "admit", member |-> m, life |-> life]

After(view, change) ==
    LET epoch == view.epoch + 1
        seat == IF change.kind = "exclude"
                THEN [view.seats[change.member] EXCEPT !.excluded = epoch]
                ELSE [life |-> change.life, joined |-> epoch, excluded |-> 0]
    IN  [epoch |-> epoch, seats |-> [view.seats EXCEPT ![change.member] = seat]]

Remains(view, m) == view.seats[m].excluded = 0
Remaining(view) == {m \in Members : Remains(view, m)}

IsSameStay(view, other, m) == view.seats[m].joined = other.seats[m].joined

LatestAdmission(view) == Greatest({view.seats[m].joined : m \in Members})
LatestExclusion(view) == Greatest({view.seats[m].excluded : m \in Members})
=============================================================================
