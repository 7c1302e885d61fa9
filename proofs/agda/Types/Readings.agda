{-# OPTIONS --safe #-}

open import Prelude

-- A report replaces its author's reading. A reading is a round and a value, and neither is compared.
module Types.Readings (n : ℕ) (V : Set) where

open import Data.List.Base using (head)
open import Data.Vec.Properties
  using (updateAt-commutes; lookup∘updateAt; lookup∘updateAt′; lookup-replicate)
open import Clock n
open import History n
open import Crdt.Total n

Reading : Set
Reading = ℕ × V

total : Total
total = record
  { State = Vec (Maybe Reading) n ; Op = Reading ; Delta = Reading
  ; Query = Replica ; View = Maybe Reading ; _≈_ = _≡_
  ; initial = replicate nothing
  ; plan = λ reading _ → reading
  ; act = λ reading st → updateAt (sender st) λ _ → just reading
  ; eval = λ r s → lookup s r
  ; ≈-isEquivalence = ≡-isEquivalence
  ; act-cong = λ { _ _ refl → refl }
  ; eval-cong = λ { _ refl → refl }
  }

open Total total public using (crdt)
open Laws total
open import Crdt.Run n crdt

well-behaved : WellBehaved
well-behaved = acts-commute⇒well-behaved λ {a} {b} apart _ _ →
  updateAt-commutes (sender b) (sender a) (senders-differ apart ∘ sym)

-- Newest first. With tokens, a member's messages are applied in the order in which it wrote them.
reportsBy : Replica → List (Message × Reading) → List Reading
reportsBy r = map proj₂ ∘ filter (λ o → author (proj₁ o) ≟Fin r)

holds-last-reports : ∀ body H → ∃ λ s → run body H ≡ just s
  × ∀ r → lookup s r ≡ head (reportsBy r (operations body H))
holds-last-reports body H = _ , run≡fold body H , last (operations body H)
  where
  last : ∀ os r → lookup (fold os) r ≡ head (reportsBy r os)
  last [] r = lookup-replicate r nothing
  last ((m , _) ∷ os) r with author m ≟Fin r
  ... | yes refl = lookup∘updateAt r (fold os)
  ... | no differ = trans (lookup∘updateAt′ r (author m) (differ ∘ sym) (fold os)) (last os r)
