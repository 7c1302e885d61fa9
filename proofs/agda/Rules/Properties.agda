{-# OPTIONS --safe #-}

open import Prelude
import Crdt
import Crdt.Run

-- A rule holds everywhere if each message keeps it at its author, free ones keep it together with
-- any concurrent one, and ordered ones are never concurrent.
module Rules.Properties (n : ℕ) (C : Crdt.Crdt n) (property4 : Crdt.Run.Property4 n C)
  (Rule : Crdt.Crdt.State C → Set) (respects : ∀ {s t} → Crdt.Crdt._≈_ C s t → Rule s → Rule t) where

open import History n
open import History.Properties n
open import History.Size n using (⊆⇒no-longer)
open import Execution n
open import Execution.Properties n
open Crdt n using (agree)
open Crdt.Crdt C
open Crdt.Run n C
open import Convergence n C property4
open import Rules n C Rule
open import Rules.Order n

module _ {e body} (authored : Authored e body) {Ordered : Message → Set} (ordered? : ∀ m → Dec (Ordered m))
  (at-first : Rule initial) (at-author : KeptAtAuthor e body)
  (together : FreeKeptTogether e body Ordered) (never : NeverConcurrent e Ordered) where

  private
    reordered : ∀ {A B} → Reachable e A → Reachable e B → SameSet A B → HoldsAfter body A → HoldsAfter body B
    reordered hA hB same = transfer (same-messages⇒equivalent authored hA hB same)
      where
      transfer : ∀ {x y} → x ≃ y → (∀ {s} → x ≡ just s → Rule s) → ∀ {t} → y ≡ just t → Rule t
      transfer (agree p) before refl = respects p (before refl)

    both : ∀ {a b H} → Concurrent b a → Reachable e (a ∷ H) → Reachable e (b ∷ H) → Reachable e (a ∷ b ∷ H)
    both apart (reachable (t ∷ _) sub) = reachable-∷ (sub (here refl)) (concurrent⇒token-stays apart t)

    -- One of two concurrent messages is free.
    joined : ∀ {a b H} → Concurrent a b → Reachable e (a ∷ H) → Reachable e (b ∷ H) →
      HoldsAfter body H → HoldsAfter body (a ∷ H) → HoldsAfter body (b ∷ H) → HoldsAfter body (a ∷ b ∷ H)
    joined {a} {b} apart ha hb before after-a after-b with ordered? a
    ... | no free = together free apart ha hb before after-a after-b
    ... | yes ordered = reordered (both apart hb ha) (both (concurrent-sym apart) ha hb) (⊆-swap , ⊆-swap)
      (together (λ too → never (genuine ha (here refl)) (genuine hb (here refl)) ordered too apart)
        (concurrent-sym apart) hb ha before after-b after-a)

    -- Either the newest message has seen all the rest, and the history is its author's. Or another
    -- can be put last beside it, and the rule holds without the one, the other or both.
    holds : ∀ k {H} → length H ≤ k → Reachable e H → HoldsAfter body H
    holds _ {[]} _ _ refl = at-first
    holds (suc k) {m ∷ H} (s≤s size) h@(reachable (t ∷ c) sub)
      with p ← sub (here refl) | ⊆-or-maximal-outside (causal (past-reachable e (sub (here refl)))) c
    ... | inj₁ H⊆past = reordered (upTo-reachable e p) h
      (∷-⊆ (here refl) (there ∘ ready t) , ∷-⊆ (here refl) (there ∘ H⊆past))
      (at-author p (holds k (≤-trans (⊆⇒no-longer (causal (past-reachable e p)) (ready t)) size)
        (past-reachable e p)))
    ... | inj₂ (x , i , unseen , maximal) = reordered (both (concurrent-sym apart) with-m with-x) h
      (∷-⊆ (here refl) (there ∘ ∷-⊆ i rest⊆) , ∷-⊆ (here refl) (there ∘ ⊆rest))
      (joined apart with-m with-x
        (holds k (≤-trans (n≤1+n _) size′) base) (holds k size′ with-m) (holds k size′ with-x))
      where
      open Postponed (maximal⇒postponed c i maximal)
      apart = token⇒rest-concurrent c t i unseen
      size′ = subst (_≤ k) shorter size
      base : Reachable e rest
      base = reachable rest-causal (sub ∘ there ∘ rest⊆)
      with-x = reachable-∷ (sub (there i)) rest-token base
      with-m = reachable-∷ p (token (fresh t ∘ rest⊆) (⊆-drop-absent unseen (⊆rest ∘ ready t))) base

  rule-holds-everywhere : HoldsEverywhere e body
  rule-holds-everywhere h = let s , ran = reachable⇒defined authored h in s , ran , holds _ ≤-refl h ran

-- No less can be asked of the messages.
everywhere⇒kept : ∀ {e body} Ordered → HoldsEverywhere e body →
  KeptAtAuthor e body × FreeKeptTogether e body Ordered
everywhere⇒kept {e} {body} _ everywhere = (λ p _ → after (upTo-reachable e p)) , λ
  { _ apart (reachable (t ∷ _) sub) h _ _ _ →
      after (reachable-∷ (sub (here refl)) (concurrent⇒token-stays (concurrent-sym apart) t) h) }
  where
  after : ∀ {H} → Reachable e H → HoldsAfter body H
  after h ran with _ , ran′ , rule ← everywhere h with refl ← trans (sym ran) ran′ = rule
