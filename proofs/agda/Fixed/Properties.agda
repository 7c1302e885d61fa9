{-# OPTIONS --safe #-}

open import Prelude
import Crdt
import Fixed.Reclaimable

-- A fixed form is well behaved, although replicas reclaim at different moments.
module Fixed.Properties
  (n : ℕ) (C : Crdt.Crdt n) (R : Fixed.Reclaimable.Reclaimable n C) (quota : ℕ) where

open import Data.Vec.Properties using (lookup-replicate)
open import Clock n
open import History n
open import Execution n
open import Execution.Properties n
open import Encoding n using (⊆⇒within; concurrent⇒independent)
open import Stability n
open import Stability.Properties n
open import Fixed n C R quota
open Fixed.Reclaimable n C
open Reclaimable R
open Crdt n using (Agree; agree)
open Crdt.Crdt crdt
open import Crdt.Run n crdt
open import Crdt.Properties n crdt

private
  module Inner where
    open Crdt.Crdt C public
    open import Crdt.Properties n C public

effect⁻ : ∀ d st s {s′} → effect d st s ≡ just s′ →
  step d st (tidy st s) ≡ just (proj₁ s′) × proj₂ s′ ≡ hear st (proj₂ s)
effect⁻ d st s eq with _ , stepped , refl ← mapMaybe-just⁻ (step d st (tidy st s)) eq =
  stepped , refl

private
  steps-commute : ∀ {a b} → Independent a b → ∀ d d′ s {sa sb} →
    step d a s ≡ just sa → step d′ b s ≡ just sb → step d′ b sa Inner.≃ step d a sb
  steps-commute _ skip _ _ refl eq rewrite eq = agree Inner.≈-refl
  steps-commute _ (only _) skip _ eq refl rewrite eq = agree Inner.≈-refl
  steps-commute {a} {b} apart (only d) (only d′) s {sa} {sb} ea eb =
    let da , ea′ = provided⁻ (detached? d a s) ea
        db , eb′ = provided⁻ (detached? d′ b s) eb
        db′ = detached-after-unseen d′ b d a s (first-unseen apart) ea′ db
        da′ = detached-after-unseen d a d′ b s (second-unseen apart) eb′ da
    in subst₂ Inner._≃_
      (sym (provided⁺ (detached? d′ b sa) db′)) (sym (provided⁺ (detached? d a sb) da′))
      (commute apart s d d′ ea′ eb′)

  reclaim-step-swap : ∀ P d st s {s′} → (∀ {i} → Has P i → Covers st i) → ¬ Has P (idOf st) →
    step d st s ≡ just s′ → step d st (reclaim P s) ≡ just (reclaim P s′)
  reclaim-step-swap _ skip _ _ _ _ refl = refl
  reclaim-step-swap P (only d) st s seen new eq =
    let detached , applied = provided⁻ (detached? d st s) eq in trans
      (provided⁺ (detached? d st (reclaim P s)) (detached-after-reclaim P d st s detached))
      (reclaim-effect-swap P d st s seen new detached applied)

  -- Whatever is stable once both stamps are heard lies in the past of both messages. So a replica
  -- that applies a first might as well have reclaimed all of it beforehand.
  reclaim-ahead : ∀ a b d s rows {sa} → sender a ≢ sender b → ¬ Covers b (idOf a) →
    Advances b rows → step d a (tidy a (s , rows)) ≡ just sa →
    let both = stableIn (hear b (hear a rows)) in step d a (reclaim both s) ≡ just (reclaim both sa)
  reclaim-ahead a b d s rows {sa} differ unseen advances eq =
    subst (λ t → step d a t ≡ just (reclaim both sa))
      (reclaim-absorbs _ both s
        (stable-stays b (hear a rows) (advances-after-other a b rows (differ ∘ sym) advances)))
      (reclaim-step-swap both d a _
        (λ {i} →
          stable⇒covered a (hear b rows) ∘ subst (λ r → Stable r i) (hear-swap a b rows differ))
        (unseen ∘ stable⇒covered b (hear a rows)) eq)
    where both = stableIn (hear b (hear a rows))

  BothAdvance : Stamp → Stamp → State → Set
  BothAdvance a b (_ , rows) = Advances a rows × Advances b rows

  commute-at : ∀ {a b} → Independent a b → ∀ {s} → BothAdvance a b s → CommuteAt a b s
  commute-at {a} {b} apart {s , rows} (a-advances , b-advances) d d′ {sa , _} {sb , _} ea eb
    with ea′ , refl ← effect⁻ d a (s , rows) ea | eb′ , refl ← effect⁻ d′ b (s , rows) eb
    = with-rows (subst (λ r → b-last Inner.≃ step d a (reclaim (stableIn r) sb)) swapped
        (steps-commute apart d d′ _
          (reclaim-ahead a b d s rows differ (first-unseen apart) b-advances ea′)
          (subst (λ r → step d′ b (reclaim (stableIn r) s) ≡ just (reclaim (stableIn r) sb))
            (sym swapped)
            (reclaim-ahead b a d′ s rows (differ ∘ sym) (second-unseen apart) a-advances eb′))))
        swapped
    where
    differ = senders-differ apart
    swapped = hear-swap a b rows differ
    b-last = step d′ b (tidy b (sa , hear a rows))

  advances-kept : ∀ a b → (sender b ≡ sender a → Within (after a) (after b)) →
    ∀ d {s t} → effect d a s ≡ just t → Advances b (proj₂ s) → Advances b (proj₂ t)
  advances-kept a b ordered d {s} eq rewrite proj₂ (effect⁻ d a s eq) with sender b ≟Fin sender a
  ... | no differ = advances-after-other a b (proj₂ s) differ
  ... | yes refl rewrite hear-own-row a (proj₂ s) = λ _ → ordered refl

  new-message-advances : ∀ {e} body {m H s} → Reachable e H → m ∈ sent e → m ∉ H →
    run body H ≡ just s → Advances (stamp m) (proj₂ s)
  new-message-advances _ {m} {[]} _ _ _ refl q
    rewrite lookup-replicate (author m) origin | lookup-replicate q 0 = z≤n
  new-message-advances {e} body {m} {x ∷ H} h p absent eq =
    let _ , ran , applied = >>=-just⁻ (run body H) eq in
    effects-preserve (Advances (stamp m) ∘ proj₂) (advances-kept (stamp x) (stamp m) ordered)
      (body x) applied (new-message-advances body (reachable-tail h) p (absent ∘ there) ran)
    where
    ordered : author m ≡ author x → Within (after (stamp x)) (after (stamp m))
    ordered same = ⊆⇒within (causal (upTo-reachable e (genuine h (here refl))))
      (upTo-trans e p (there (absent⇒own-in-past h p absent (here refl) (sym same))))

-- More than Property 4: it holds for any deltas under these stamps, and so for part of a message.
any-deltas-commute : ∀ {e} body {a b H} → a ∈ sent e → b ∈ sent e → Concurrent a b →
  Reachable e H → a ∉ H → b ∉ H → ∀ da db {s sa sb} → run body H ≡ just s →
  effects da (stamp a) s ≡ just sa → effects db (stamp b) s ≡ just sb →
  effects db (stamp b) sa ≃ effects da (stamp a) sb
any-deltas-commute {e} body {a} {b} p q apart h a-absent b-absent da db ran =
  effects-commute (BothAdvance (stamp a) (stamp b)) (λ {s} → commute-at independent {s})
    (λ d {s} eq (x , y) →
      advances-kept (stamp a) (stamp a) (λ _ _ → ≤-refl) d {s} eq x ,
      advances-kept (stamp a) (stamp b) (⊥-elim ∘ differ ∘ sym) d {s} eq y)
    (λ d {s} eq (x , y) →
      advances-kept (stamp b) (stamp a) (⊥-elim ∘ differ) d {s} eq x ,
      advances-kept (stamp b) (stamp b) (λ _ _ → ≤-refl) d {s} eq y)
    da db (new-message-advances body h p a-absent ran , new-message-advances body h q b-absent ran)
  where
  independent = concurrent⇒independent e p q apart
  differ = senders-differ independent

plan⁻ : ∀ o st s {d} → plan (only o) st s ≡ just d → ∃ λ d′ →
  d ≡ only d′ × Inner.prepare o st s ≡ just d′ × fits (sender st) (Inner.effect d′ st s) ≡ true
plan⁻ o st s eq with Inner.prepare o st s
... | just d with fits (sender st) (Inner.effect d st s) in room | eq
...   | true | refl = d , refl , refl , room

arises⇒sound : ∀ {s} → Arises s → Sound (proj₁ s)
arises⇒sound at-start = sound-initial
arises⇒sound (by-effect {s} d st p eq) =
  stepped d (proj₁ (effect⁻ d st s eq)) (sound-after-reclaim _ _ (arises⇒sound p))
  where
  stepped : ∀ d {t t′} → step d st t ≡ just t′ → Sound t → Sound t′
  stepped skip refl ok = ok
  stepped (only d) {t} eq = sound-after-effect d st t (proj₂ (provided⁻ (detached? d st t) eq))

private
  property3 : Property3
  property3 skip _ _ refl = _ , refl
  property3 (only o) st {s} p eq with d , refl , made , _ ← plan⁻ o st (tidy st s) eq =
    let detached , _ , applied =
          prepared-applies o st _ (sound-after-reclaim _ _ (arises⇒sound p)) made
    in _ , cong (mapMaybe (_, hear st (proj₂ s)))
      (trans (provided⁺ (detached? d st (tidy st s)) detached) applied)

well-behaved : WellBehaved
well-behaved = record
  { property3 = property3
  ; property4 = λ {_} {body} _ {a} {b} p q apart h ta tb →
      any-deltas-commute body p q apart h (fresh ta) (fresh tb) (body a) (body b)
  }
