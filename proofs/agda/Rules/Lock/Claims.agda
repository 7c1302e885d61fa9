{-# OPTIONS --safe #-}

open import Prelude
import Execution
import History
import Rules.Lock

-- The standing claim is the greatest that no pass has seen. A replica forgets the lesser claims, and
-- that is right only because a recovery has seen them all.
module Rules.Lock.Claims (n : ℕ) (first : Fin n) (e : Execution.Execution n)
  (body : History.Message n → List (Rules.Lock.Delta n first))
  (settled : Rules.Lock.Run.RecoversOnlyWhenSettled n first body e) where

open import Data.List.Base using (foldl)
open import Clock n
open History n
open import History.Properties n
open import History.Size n
open Execution n
open import Execution.Properties n
open import Encoding n using (holds⇔member; covers⇔seen)
open import Crdt.Total n using (operations; push; ∈-operations)
open import Lamport n using (_≺_; _≺?_; by-time; ≺-irrefl; ≺-asym; ≺-trans; ≺-split; not-≺-trans)
open Rules.Lock n first
open Run body

private variable
  a b c x y : Message
  A B H : History
  os : List (Message × Delta)

infix 4 _ranks-below_
_ranks-below_ : Message → Message → Set
a ranks-below b = rank (stamp a) ≺ rank (stamp b)

seen⇒smaller-past : b ∈ sent e → a ∈ past b → length (past a) < length (past b)
seen⇒smaller-past p i = let h = past-reachable e p in
  ⊆⇒no-longer (causal (upTo-reachable e (genuine h i))) (member⇒upTo⊆ (causal h) i)

seen⇒ranks-below : b ∈ sent e → a ∈ past b → a ranks-below b
seen⇒ranks-below {b} {a} p i = by-time
  (subst₂ _<_ (sym (sum-clock≡length (past a))) (sym (sum-clock≡length (past b))) (seen⇒smaller-past p i))

-- A claim among these operations that no pass among them has seen.
record Open (os : List (Message × Delta)) (c : Message) : Set where
  constructor unrecovered
  field
    claimed : (c , claim) ∈ os
    unseen : ∀ {p q} → (p , pass q) ∈ os → c ∉ past p
open Open

data Greatest (os : List (Message × Delta)) : Maybe Stamp → Set where
  none : (∀ {x} → ¬ Open os x) → Greatest os nothing
  some : Open os c → (∀ {x} → Open os x → ¬ c ranks-below x) → Greatest os (just (stamp c))

OpenIn : History → Message → Set
OpenIn = Open ∘ operations body

open⇒member : ∀ H → OpenIn H c → c ∈ H
open⇒member H = proj₁ ∘ to (∈-operations body H) ∘ claimed

-- A claim is open also in a history that holds it, and has no other passes.
stays-open : ∀ A B → c ∈ B → (∀ {p} → p ∈ B → Passes p → p ∈ A) → OpenIn A c → OpenIn B c
stays-open A B i fewer o = unrecovered
  (from (∈-operations body B) (i , proj₂ (to (∈-operations body A) (claimed o))))
  λ j → let k , passes = to (∈-operations body B) j in
    unseen o (from (∈-operations body A) (fewer k (_ , passes) , passes))

recovery-lacks-only-later : y ∈ sent e → IsAct y → standing (lockAfter (past y)) ≡ just (stamp c) →
  c ∈ past y → x ∈ sent e → x ∉ past y → c ∈ past x
recovery-lacks-only-later p act eq i q absent
  with to (covers⇔seen e (genuine (past-reachable e p) i) q) (settled p act eq q absent)
... | here refl = ⊥-elim (absent i)
... | there j = j

private
  StandsRight : History → Set
  StandsRight H = Greatest (operations body H) (standing (lockAfter H))

  earlier-or-new : ∀ {d} → Open ((y , d) ∷ os) x → (x , claim) ≡ (y , d) ⊎ Open os x
  earlier-or-new (unrecovered (here eq) _) = inj₁ eq
  earlier-or-new (unrecovered (there i) u) = inj₂ (unrecovered i (u ∘ there))

  module Applying (py : y ∈ sent e) (at-author : StandsRight (past y)) where
    -- The operations that come before one of y.
    record Before (os : List (Message × Delta)) : Set where
      field
        has-past : operations body (past y) ⊆ os
        all-sent : ∀ {p d} → (p , d) ∈ os → p ∈ sent e
        none-later : ∀ {p d} → (p , d) ∈ os → y ∉ past p
    open Before

    -- If y sees an open claim it is a recovery, and whatever it lacks outranks that claim.
    outranked : Passes y → Before os → Open os c → c ∈ past y → x ∈ sent e → x ∉ past y →
      (∀ {d} → (c , d) ∈ os → d ∈ body c) → c ranks-below x
    outranked {os} {c} {x} passes before o i q absent own = from-author at-author refl
      where
      open-there : OpenIn (past y) c
      open-there = unrecovered (from (∈-operations body (past y)) (i , own (claimed o))) (unseen o ∘ has-past before)
      from-author : ∀ {c?} → Greatest (operations body (past y)) c? → standing (lockAfter (past y)) ≡ c? →
        c ranks-below x
      from-author (none nobody) _ = ⊥-elim (nobody open-there)
      from-author (some o′ greatest) eq with ≺-split (rank (stamp c)) (seen⇒ranks-below q
        (recovery-lacks-only-later py (inj₁ passes) eq (open⇒member (past y) o′) q absent))
      ... | inj₁ less = ⊥-elim (greatest open-there less)
      ... | inj₂ less = less

    Genuine : List (Message × Delta) → Set
    Genuine os = ∀ {p d} → (p , d) ∈ os → d ∈ body p

    new-is-open : Before os → Open ((y , claim) ∷ os) y
    new-is-open before = unrecovered (here refl) λ { (there j) → none-later before j }

    step : ∀ d {c?} → d ∈ body y → Before os → Genuine os → Greatest os c? →
      Greatest ((y , d) ∷ os) (nextClaim (stamp y) c? d)
    step use _ _ _ (none nobody) = none λ o → case earlier-or-new o of λ { (inj₂ old) → nobody old }
    step use _ _ _ (some o greatest) = some (unrecovered (there (claimed o)) λ { (there j) → unseen o j })
      λ o′ → case earlier-or-new o′ of λ { (inj₂ old) → greatest old }
    step claim _ before _ (none nobody) = some (new-is-open before)
      λ o → case earlier-or-new o of λ { (inj₁ refl) → ≺-irrefl ; (inj₂ old) → ⊥-elim (nobody old) }
    step claim _ before _ (some {c} o greatest) with rank (stamp y) ≺? rank (stamp c)
    ... | yes less = some (unrecovered (there (claimed o)) λ { (there j) → unseen o j })
      λ o′ → case earlier-or-new o′ of λ { (inj₁ refl) → ≺-asym less ; (inj₂ old) → greatest old }
    ... | no not-less = some (new-is-open before) λ o′ → case earlier-or-new o′ of λ
      { (inj₁ refl) → ≺-irrefl ; (inj₂ old) → not-≺-trans not-less (greatest old) }
    step (pass _) _ _ _ (none nobody) = none λ o → case earlier-or-new o of λ { (inj₂ old) → nobody old }
    step {os} (pass q) i before own (some {c} o greatest) = by-seen (holds? (known (stamp y)) (id c))
      where
      seen⇔ = holds⇔member (past-reachable e py) (all-sent before (claimed o))
      by-seen : (seen? : Dec (Holds (known (stamp y)) (id c))) →
        Greatest ((y , pass q) ∷ os) (if does seen? then nothing else just (stamp c))
      by-seen (yes seen) = none λ o′ → case earlier-or-new o′ of λ
        { (inj₂ old) → greatest old (outranked (q , i) before o (to seen⇔ seen)
            (all-sent before (claimed old)) (unseen o′ (here refl)) own) }
      by-seen (no missed) =
        some (unrecovered (there (claimed o)) λ { (here refl) → missed ∘ from seen⇔ ; (there j) → unseen o j })
          λ o′ → case earlier-or-new o′ of λ { (inj₂ old) → greatest old }

    steps : ∀ ds {c?} → ds ⊆ body y → Before os → Genuine os → Greatest os c? →
      Greatest (push y ds os) (foldl (nextClaim (stamp y)) c? ds)
    steps [] _ _ _ g = g
    steps (d ∷ ds) sub before own g = steps ds (sub ∘ there)
      (record
        { has-past = there ∘ has-past before
        ; all-sent = λ { (here refl) → py ; (there j) → all-sent before j }
        ; none-later = λ
            { (here refl) → member⇒∉own-past (causal (upTo-reachable e py)) (here refl)
            ; (there j) → none-later before j } })
      (λ { (here refl) → sub (here refl) ; (there j) → own j })
      (step d (sub (here refl)) before own g)

greatest-open-claim-stands : ∀ {H} → Reachable e H → Greatest (operations body H) (standing (lockAfter H))
greatest-open-claim-stands {H} = history-induction (λ H → Reachable e H → StandsRight H)
  (λ _ → none λ { (unrecovered () _) }) newest H
  where
  newest : ∀ {y H} → (∀ {A} → Causal A → A ⊆ H → Reachable e A → StandsRight A) →
    Reachable e (y ∷ H) → StandsRight (y ∷ H)
  newest {y} {H} ih h@(reachable (t ∷ c) sub) =
    Applying.steps py (ih (causal (past-reachable e py)) (ready t) (past-reachable e py)) (body y) (λ i → i)
      (record
        { has-past = λ j → let k , own = to (∈-operations body (past y)) j in
            from (∈-operations body H) (ready t k , own)
        ; all-sent = sub ∘ there ∘ proj₁ ∘ to (∈-operations body H)
        ; none-later = newest-maximal (t ∷ c) ∘ there ∘ proj₁ ∘ to (∈-operations body H) })
      (proj₂ ∘ to (∈-operations body H)) (ih c (λ i → i) (reachable-tail h))
    where py = sub (here refl)
