{-# OPTIONS --safe #-}

open import Prelude
import Execution
import History
import Schedule
import Schedule.Round

-- In a round of a schedule each step has a token, no programs wait for each other for ever, and the
-- members that end it whole hold the same messages.
module Schedule.Properties (n : ℕ) (before : Execution.Execution n) {k : ℕ}
  (schedule : Schedule.Schedule n (History.clock n (Execution.sent n before)) k)
  (level : Schedule.Round.Level n before schedule before) where

open import Data.Fin.Properties using (all?; ¬∀⟶∃¬)
open import Data.Nat.Properties using (≮⇒≥; <⇒≱)
open import Clock n
open import Clock.Properties n
open History n
open import History.Properties n using (lookup-clock≡count; count-mono)
open Execution n
open import Execution.Properties n
open import Encoding n
open Schedule.Round n before schedule
open Schedule n base hiding (Schedule)
open import Schedule.Slots n base
open import Schedule.Programs n base

private
  variable
    e : Execution
    m : Message
    c : Clock
    u : Stamp

  coherent = slots-coherent schedule

  sent-causal : ∀ e → Causal (sent e)
  sent-causal start = []
  sent-causal (send e r) = token
    (fresh (own-token r (causal (held-reachable e r))) ∘ sent⇒held-by-author e)
    (genuine (held-reachable e r)) ∷ sent-causal e
  sent-causal (deliver e _ _ _ _) = sent-causal e

  sent-reachable : ∀ e → Reachable e (sent e)
  sent-reachable e = reachable (sent-causal e) λ i → i

  written≡own-count : ∀ e r → lookup (clock (sent e)) r ≡ lookup (clockOf e r) r
  written≡own-count e r rewrite lookup-clock≡count (sent e) r | lookup-clock≡count (held e r) r =
    ≤-antisym (count-mono {B = held e r} r (sent-causal e) λ { i refl → sent⇒held-by-author e i })
      (count-mono r (causal (held-reachable e r)) λ i _ → genuine (held-reachable e r) i)

  sent-within-whole : InRound e → clock (sent e) ⊑ whole S
  sent-within-whole begun = base⊑whole S
  sent-within-whole (received round _ _) = sent-within-whole round
  sent-within-whole (wrote {e} {r} round i) = tick-⊑ r (sent-within-whole round)
    (subst (_< _) (sym (written≡own-count e r)) (whole-holds coherent i))

  Written : Execution → Stamp → Set
  Written e u = Holds (clock (sent e)) (idOf u)

  written⇒sent : InRound e → u ∈ S → Written e u → ∃ λ m → m ∈ sent e × stamp m ≡ u
  written⇒sent {u = u} begun i has = ⊥-elim (<⇒≱ has (at (slot-started coherent i) (sender u)))
  written⇒sent (received round _ _) = written⇒sent round
  written⇒sent {u = u} (wrote {e} {r} round j) i has with holds? (clock (sent e)) (idOf u)
  ... | yes old = let m , p , eq = written⇒sent round i old in m , there p , eq
  ... | no new with sender u ≟Fin r
  ...   | no differ = ⊥-elim (new (subst (_ <_) (tick-other (clock (sent e)) differ) has))
  ...   | yes refl = _ , here refl , slot-id-injective coherent j i (cong (r #_)
    (trans (sym (written≡own-count e r))
      (≤-antisym (≮⇒≥ new) (≤-pred (subst (_ <_) (tick-own r (clock (sent e))) has)))))

-- Each member starts at `base`, where every schedule gives it a program.
first-programs : Programs before
first-programs r = subst (Program S r)
  (from (same-clock⇔same-messages (sent-reachable before) (held-reachable before r))
    (level r , genuine (held-reachable before r)))
  (every-member-has-a-program schedule r)

-- What a program checks of a slot's counts is a token for the message that has that stamp.
receive-has-token : ∀ e r → m ∈ sent e → ¬ Holds (clockOf e r) (id m) →
  known (stamp m) ⊑ clockOf e r → Token m (held e r)
receive-has-token e r p new ready = token (new ∘ from (holds⇔member (held-reachable e r) p))
  (to (within⇔subset (past-reachable e p) (held-reachable e r)) (at ready))

ended-whole⇒holds-all : InRound e → ∀ r → EndedWhole e r → sent e ⊆ held e r
ended-whole⇒holds-all {e} round r ended = to (within⇔subset (sent-reachable e) (held-reachable e r))
  λ q → ≤-trans (at (sent-within-whole round) q) (ended q)

ended-whole⇒same-messages : InRound e → ∀ r q → EndedWhole e r → EndedWhole e q →
  SameSet (held e r) (held e q)
ended-whole⇒same-messages {e} round r q x y =
  ended-whole⇒holds-all round q y ∘ genuine (held-reachable e r) ,
  ended-whole⇒holds-all round r x ∘ genuine (held-reachable e q)

private
  -- A program cannot undo a step, so it stays within the past of each slot that it has yet to write.
  within-own-slot : u ∈ S → Program S (sender u) c → ¬ Holds c (idOf u) → c ⊑ known u
  within-own-slot {u} i (finish all) lacks =
    ⊥-elim (lacks (holds-mono (idOf u) all (whole-holds coherent i)))
  within-own-slot {u} {c} i (receive st _ foreign _ _ rest) lacks = ⊑-trans (⊑-tick (sender st))
    (within-own-slot i rest (lacks ∘ subst (_ <_) (tick-other c (foreign ∘ sym))))
  within-own-slot {u} {c} i (write j rest) lacks with holds? (tick (sender u) c) (idOf u)
  ... | no ahead = ⊑-trans (⊑-tick (sender u)) (within-own-slot i rest ahead)
  ... | yes now = subst (λ v → c ⊑ known v) (slot-id-injective coherent j i (cong (sender u #_)
    (≤-antisym (≮⇒≥ lacks) (≤-pred (subst (_ <_) (tick-own (sender u) c) now))))) ⊑-refl

  -- Only a slot that is not yet written holds a program up.
  can-step : InRound e → ∀ r (program : Program S r (clockOf e r)) → ¬ EndedWhole e r →
    (∀ {st} → st ∈ S → sender st ≢ r → known st ⊑ clockOf e r →
      Program S r (tick (sender st) (clockOf e r)) → Written e st) →
    CanStep e r program
  can-step _ _ (finish all) going _ = ⊥-elim (going (at all))
  can-step _ _ (write _ _) _ _ = _ , _ , _ , writes
  can-step {e} round r (receive st i foreign new ready rest) _ written
    with m , p , refl ← written⇒sent round i (written i foreign ready rest)
    = _ , _ , _ , receives p (receive-has-token e r p new ready)

  -- The first slot from the top that is not written waits only for slots that are.
  first-unwritten : ∀ e {T} → Coherent T → base ⊑ clock (sent e) →
    whole T ⊑ clock (sent e) ⊎ ∃ λ u → u ∈ T × ¬ Written e u × known u ⊑ clock (sent e)
  first-unwritten _ [] begun′ = inj₁ begun′
  first-unwritten e {st ∷ _} (slot past next rest) begun′ with first-unwritten e rest begun′
  ... | inj₂ (u , i , found) = inj₂ (u , there i , found)
  ... | inj₁ above with holds? (clock (sent e)) (idOf st)
  ...   | yes has = inj₁ (tick-⊑ (sender st) above (subst (_< _) next has))
  ...   | no lacks = inj₂ (st , here refl , lacks , ⊑-trans (bounded past) above)

  base⊑sent : InRound e → base ⊑ clock (sent e)
  base⊑sent begun = ⊑-refl
  base⊑sent (received round _ _) = base⊑sent round
  base⊑sent (wrote {r = r} round _) = ⊑-trans (base⊑sent round) (⊑-tick r)

never-stuck : InRound e → (programs : Programs e) →
  (∀ r → EndedWhole e r) ⊎ ∃ λ r → CanStep e r (programs r)
never-stuck {e} round programs with first-unwritten e coherent (base⊑sent round)
... | inj₂ (u , i , unwritten , past-written) = inj₂ (r , can-step round r (programs r)
  (λ ended → lacks (≤-trans (whole-holds coherent i) (ended r)))
  λ {st} _ foreign ready rest → holds-mono (idOf st)
    (⊑-trans (tick-mono (sender st) ready) (⊑-trans
      (within-own-slot i rest (lacks ∘ subst (_ <_) (tick-other (clockOf e r) (foreign ∘ sym))))
      past-written))
    (after-holds-own st))
  where
  r = sender u
  lacks : ¬ Holds (clockOf e r) (idOf u)
  lacks = unwritten ∘ subst (_ <_) (sym (written≡own-count e r))
... | inj₁ all-written with all? (within? (whole S) ∘ clockOf e)
...   | yes ended = inj₁ ended
...   | no some = let r , going = ¬∀⟶∃¬ n _ (within? (whole S) ∘ clockOf e) some in
  inj₂ (r , can-step round r (programs r) going
    λ {st} i _ _ _ → holds-mono (idOf st) all-written (whole-holds coherent i))

-- A step keeps the execution in the round, and leaves every member with a program: the rest of its
-- own, which is shorter, or the one that it had.
step-continues : ∀ {r program e′} {rest : Program S r c} → InRound e → Step e r program e′ rest →
  InRound e′ × remaining program ≡ suc (remaining rest) ×
  clockOf e′ r ≡ c × (∀ q → q ≢ r → clockOf e′ q ≡ clockOf e q)
step-continues {e = e} {r} round (writes {i}) =
  wrote round i , refl , cong clock (assign-same r _ (held e)) ,
  λ _ → cong clock ∘ assign-other _ (held e)
step-continues {e = e} {r} round (receives p t) =
  received round p t , refl , cong clock (assign-same r _ (held e)) ,
  λ _ → cong clock ∘ assign-other _ (held e)
