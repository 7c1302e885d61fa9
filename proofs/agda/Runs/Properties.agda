{-# OPTIONS --safe #-}

open import Prelude

-- The verdict on the first message of a run decides the rest. That holds of any stamps, honest or not.
module Runs.Properties (n : ℕ) where

open import Data.Nat.Properties using (+-suc; m≤n+m)
open import Data.Vec.Properties using (≡-dec)
open import Relation.Nullary.Decidable using (dec-true; dec-false)
open import Clock n
open import Clock.Properties n
open import History n using (stamp; author; past; upTo)
open import Execution n using (sent)
open import Execution.Properties n using (past-reachable; upTo-reachable)
open import Encoding n using (same-clock⇔same-messages)
open import Stability n using (Heard; hear)
open import Stability.Properties n using (hear-own-row)
open import Runs n
import Admission
import Admission.Properties

private variable
  st : Stamp
  sts : List Stamp

successor⇔meaning : ∀ e {a b} → a ∈ sent e → b ∈ sent e →
  stamp b ≡ successor (stamp a) ⇔ author b ≡ author a × SameSet (past b) (upTo a)
successor⇔meaning e p q = iff
  (λ eq → cong sender eq , to same (cong known eq))
  λ (by , seen) → cong₂ stamped by (from same seen)
  where same = same-clock⇔same-messages (past-reachable e q) (upTo-reachable e p)

suffix-is-run : ∀ front → IsRun (front ++ sts) → IsRun sts
suffix-is-run [] run = run
suffix-is-run (_ ∷ front) (_ , next run) = suffix-is-run front (_ , run)

prefix-is-run : ∀ front → RunFrom st (front ++ sts) → RunFrom st front
prefix-is-run [] _ = []
prefix-is-run (_ ∷ front) (next run) = next (prefix-is-run front run)

accepted⇔new-and-ready : ∀ st c → admit st c ≡ accepted ⇔ ¬ Holds c (idOf st) × Within (known st) c
accepted⇔new-and-ready st c = iff (decided (holds? c (idOf st)) (within? (known st) c))
  λ (new , ready) → cong₂ verdict (dec-false (holds? c (idOf st)) new) (dec-true (within? (known st) c) ready)
  where
  decided : {A B : Set} (a : Dec A) (b : Dec B) → verdict (does a) (does b) ≡ accepted → ¬ A × B
  decided (no new) (yes ready) _ = new , ready
  decided (no _) (no _) ()
  decided (yes _) _ ()

successor-accepted : ∀ st c → admit st c ≡ accepted → admit (successor st) (tick (sender st) c) ≡ accepted
successor-accepted st c eq =
  let new , ready = to (accepted⇔new-and-ready st c) eq in
  from (accepted⇔new-and-ready (successor st) (tick (sender st) c))
    ( new ∘ ≤-pred ∘ subst₂ _<_ (tick-own (sender st) (known st)) (tick-own (sender st) c)
    , at (tick-mono {known st} {c} (sender st) (within ready)))

first-accepted⇒all-accepted : ∀ c → RunFrom st sts → admit st c ≡ accepted → AllAccepted c sts
first-accepted⇒all-accepted _ [] _ = tt
first-accepted⇒all-accepted {st} c (next run) eq =
  eq , first-accepted⇒all-accepted _ run (successor-accepted st c eq)

-- The same for every comparison of `Replica::admit`. Only the limit on an author's messages has to be
-- checked again, and the last message of the run decides that.
module _ (mostMessages : ℕ) (self : Replica) where
  open Admission n mostMessages
  open Admission.Properties n mostMessages using (same-past⇒accepted)

  AllPass : Clock → Heard → List Stamp → Set
  AllPass _ _ [] = ⊤
  AllPass c rows (st ∷ sts) =
    check self c rows st ≡ judged accepted × AllPass (tick (sender st) c) (hear st rows) sts

  private
    own-never-passes : ∀ b → (if b then judged duplicate else fork) ≢ judged accepted
    own-never-passes true ()
    own-never-passes false ()

    early-never-passes : ∀ a b →
      (if a then invalid-stamp else if b then judged early else fork) ≢ judged accepted
    early-never-passes true _ ()
    early-never-passes false true ()
    early-never-passes false false ()

    other-passes : ∀ c rows st v → checkOther self c rows st v ≡ judged accepted → v ≡ accepted
    other-passes _ _ _ accepted _ = refl
    other-passes c rows st early eq = ⊥-elim (early-never-passes (not (does (numbered? self c rows st)))
      (does (lookup (known st) self ≤? lookup c self)) eq)

    passes⁻ : ∀ c rows st → check self c rows st ≡ judged accepted → sender st ≢ self × admit st c ≡ accepted
    passes⁻ c rows st eq with sender st ≟Fin self | ≡-dec _≟ℕ_ c (known st)
    ... | yes _ | _ = ⊥-elim (own-never-passes _ eq)
    ... | no other | yes same = other , trans (cong (admit st) same) (same-past⇒accepted st)
    ... | no other | no _ = other , other-passes c rows st (admit st c) eq

    passes⁺ : ∀ c rows st → sender st ≢ self → admit st c ≡ accepted →
      acceptPlausible self c rows st ≡ judged accepted → check self c rows st ≡ judged accepted
    passes⁺ c rows st other eq plausible with sender st ≟Fin self | ≡-dec _≟ℕ_ c (known st)
    ... | yes own | _ = ⊥-elim (other own)
    ... | no _ | yes _ = plausible
    ... | no _ | no _ = trans (cong (checkOther self c rows st) eq) plausible

  successor-passes : ∀ c rows st → check self c rows st ≡ judged accepted →
    seq (idOf (successor st)) < mostMessages →
    check self (tick (sender st) c) (hear st rows) (successor st) ≡ judged accepted
  successor-passes c rows st eq numbered = let other , first = passes⁻ c rows st eq in
    passes⁺ (tick (sender st) c) (hear st rows) (successor st) other (successor-accepted st c first)
      (cong (if_then judged accepted else invalid-stamp)
        (dec-true (_ <? _ ×-dec within? (lookup (hear st rows) (sender st)) (after st))
          (numbered , λ q → ≤-reflexive (cong (λ row → lookup row q) (hear-own-row st rows)))))

  private
    all-pass : ∀ c rows → RunFrom st sts → (seq (idOf st) < mostMessages → check self c rows st ≡ judged accepted) →
      length sts + seq (idOf st) ≤ mostMessages → AllPass c rows sts
    all-pass _ _ [] _ _ = tt
    all-pass {st} c rows (next {sts = sts} run) passes room =
      first , all-pass _ _ run (successor-passes c rows st first) (subst (_≤ mostMessages) (sym same-end) room)
      where
      first = passes (≤-trans (s≤s (m≤n+m (seq (idOf st)) (length sts))) room)
      same-end : length sts + seq (idOf (successor st)) ≡ suc (length sts + seq (idOf st))
      same-end = trans (cong (length sts +_) (tick-own (sender st) (known st))) (+-suc (length sts) (seq (idOf st)))

  first-passes⇒all-pass : ∀ c rows → RunFrom st sts → check self c rows st ≡ judged accepted →
    length sts + seq (idOf st) ≤ mostMessages → AllPass c rows sts
  first-passes⇒all-pass c rows run first = all-pass c rows run λ _ → first
