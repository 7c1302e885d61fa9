{-# OPTIONS --safe #-}

open import Prelude

-- An event's id is (1 + the greatest time applied, replica). The log keeps the events with the
-- greatest ids, as many as it has room for, and drops every other at once.
module Types.RingLog (n : ℕ) (room : ℕ) (V : Set) where

open import Data.List.Base using (take)
open import Data.List.Relation.Unary.AllPairs using (AllPairs; []; _∷_)
import Data.List.Relation.Unary.All as All
open import Clock n
open import History n
open import Lamport n
open import Crdt.Total n

Event : Set
Event = Moment × V

private variable
  a : Moment
  x y : Event

data Comparison (a b : Moment) : Set where
  older : a ≺ b → Comparison a b
  same : a ≡ b → Comparison a b
  newer : b ≺ a → Comparison a b

compared : ∀ a b → Comparison a b
compared a b with a ≺? b | b ≺? a
... | yes p | _ = older p
... | no _ | yes q = newer q
... | no p | no q = same (≺-connex p q)

-- Events are listed newest first. If a wrong author uses an id again, its later event stands.
place : Event → List Event → List Event
place x [] = x ∷ []
place x (y ∷ ys) with compared (proj₁ x) (proj₁ y)
... | older _ = y ∷ place x ys
... | same _ = x ∷ ys
... | newer _ = x ∷ y ∷ ys

total : Total
total = record
  { State = ℕ × List Event ; Op = V ; Delta = ℕ × V ; Query = ⊤ ; View = List Event ; _≈_ = _≡_
  ; initial = 0 , []
  ; plan = λ v (latest , _) → suc latest , v
  ; act = λ (t , v) st (latest , events) → t ⊔ latest , take room (place (t by sender st , v) events)
  ; eval = λ _ → proj₂
  ; ≈-isEquivalence = ≡-isEquivalence
  ; act-cong = λ { _ _ refl → refl }
  ; eval-cong = λ { _ refl → refl }
  }

open Total total public using (crdt)
open Laws total
open import Crdt.Run n crdt

place-older : ∀ ys → proj₁ x ≺ proj₁ y → place x (y ∷ ys) ≡ y ∷ place x ys
place-older {x} {y} _ p with compared (proj₁ x) (proj₁ y)
... | older _ = refl
... | same refl = ⊥-elim (≺-irrefl p)
... | newer q = ⊥-elim (≺-asym p q)

place-same : ∀ ys → proj₁ x ≡ proj₁ y → place x (y ∷ ys) ≡ x ∷ ys
place-same {x} {y} _ refl with compared (proj₁ x) (proj₁ y)
... | older p = ⊥-elim (≺-irrefl p)
... | same _ = refl
... | newer p = ⊥-elim (≺-irrefl p)

place-newer : ∀ ys → proj₁ y ≺ proj₁ x → place x (y ∷ ys) ≡ x ∷ y ∷ ys
place-newer {y} {x} _ p with compared (proj₁ x) (proj₁ y)
... | older q = ⊥-elim (≺-asym p q)
... | same refl = ⊥-elim (≺-irrefl p)
... | newer _ = refl

place-swap-≺ : ∀ x y → proj₁ x ≺ proj₁ y → ∀ zs → place y (place x zs) ≡ place x (place y zs)
place-swap-≺ x y p [] = trans (place-newer [] p) (sym (place-older [] p))
place-swap-≺ x y p (z ∷ zs) with compared (proj₁ y) (proj₁ z)
... | older q rewrite place-older {x} {z} zs (≺-trans p q) | place-older {y} {z} (place x zs) q
  | place-older {x} {z} (place y zs) (≺-trans p q) = cong (z ∷_) (place-swap-≺ x y p zs)
... | same refl rewrite place-older {x} {z} zs p | place-older {x} {y} zs p = place-same _ refl
... | newer q rewrite place-older {x} {y} (z ∷ zs) p with compared (proj₁ x) (proj₁ z)
...   | older _ = place-newer _ q
...   | same _ = place-newer _ p
...   | newer _ = place-newer _ p

place-swap : ∀ x y → proj₁ x ≢ proj₁ y → ∀ zs → place y (place x zs) ≡ place x (place y zs)
place-swap x y differ zs with compared (proj₁ x) (proj₁ y)
... | older p = place-swap-≺ x y p zs
... | same eq = ⊥-elim (differ eq)
... | newer p = sym (place-swap-≺ y x p zs)

-- What has been pushed out makes no difference later. This is why there are no tombstones.
take-place : ∀ k x ys → take k (place x (take k ys)) ≡ take k (place x ys)
take-place zero _ _ = refl
take-place (suc _) _ [] = refl
take-place (suc k) x (y ∷ ys) with compared (proj₁ x) (proj₁ y)
... | older _ = cong (y ∷_) (take-place k x ys)
... | same _ = cong (x ∷_) (take-again k ys)
  where
  take-again : ∀ j (zs : List Event) → take j (take j zs) ≡ take j zs
  take-again zero _ = refl
  take-again (suc _) [] = refl
  take-again (suc j) (z ∷ zs) = cong (z ∷_) (take-again j zs)
... | newer _ = cong (x ∷_) (take-fewer k (y ∷ ys))
  where
  take-fewer : ∀ j (zs : List Event) → take j (take (suc j) zs) ≡ take j zs
  take-fewer zero _ = refl
  take-fewer (suc _) [] = refl
  take-fewer (suc j) (z ∷ zs) = cong (z ∷_) (take-fewer j zs)

well-behaved : WellBehaved
well-behaved = acts-commute⇒well-behaved λ {a} {b} apart (t , v) (u , w) (latest , events) →
  let x = t by sender a , v ; y = u by sender b , w in
  cong₂ _,_ (⊔-swap t u latest) (trans (take-place room y (place x events))
    (trans (cong (take room) (place-swap x y (senders-differ apart ∘ cong replica) events))
      (sym (take-place room x (place y events)))))

eventOf : Message × ℕ × V → Event
eventOf (m , t , v) = t by author m , v

-- The log that has room for everything. The last three theorems say that it is what it should be.
everything : List (Message × ℕ × V) → List Event
everything = foldr (place ∘ eventOf) []

holds-newest-events : ∀ body H → ∃ λ s → run body H ≡ just s
  × proj₂ s ≡ take room (everything (operations body H))
holds-newest-events body H = _ , run≡fold body H , newest (operations body H)
  where
  take-nothing : ∀ k → [] ≡ take {A = Event} k []
  take-nothing zero = refl
  take-nothing (suc _) = refl

  newest : ∀ os → proj₂ (fold os) ≡ take room (everything os)
  newest [] = take-nothing room
  newest (o ∷ os) = trans (cong (take room ∘ place (eventOf o)) (newest os))
    (take-place room (eventOf o) (everything os))

place-all : ∀ {P : Event → Set} x ys → P x → All P ys → All P (place x ys)
place-all _ [] p _ = p ∷ []
place-all x (y ∷ ys) p (q ∷ qs) with compared (proj₁ x) (proj₁ y)
... | older _ = q ∷ place-all x ys p qs
... | same _ = p ∷ qs
... | newer _ = p ∷ q ∷ qs

NewestFirst : List Event → Set
NewestFirst = AllPairs λ x y → proj₁ y ≺ proj₁ x

everything-is-ordered : ∀ os → NewestFirst (everything os)
everything-is-ordered [] = []
everything-is-ordered (o ∷ os) = placed (eventOf o) (everything os) (everything-is-ordered os)
  where
  placed : ∀ x ys → NewestFirst ys → NewestFirst (place x ys)
  placed _ [] _ = [] ∷ []
  placed x (y ∷ ys) (below ∷ rest) with compared (proj₁ x) (proj₁ y)
  ... | older p = place-all x ys p below ∷ placed x ys rest
  ... | same refl = below ∷ rest
  ... | newer p = (p ∷ All.map (λ q → ≺-trans q p) below) ∷ below ∷ rest

everything-was-appended : ∀ os → All (_∈ map eventOf os) (everything os)
everything-was-appended [] = []
everything-was-appended (o ∷ os) =
  place-all (eventOf o) (everything os) (here refl) (All.map there (everything-was-appended os))

everything-has-each-id : ∀ os → All (λ o → proj₁ (eventOf o) ∈ map proj₁ (everything os)) os
everything-has-each-id [] = []
everything-has-each-id (o ∷ os) = added (eventOf o) (everything os)
  ∷ All.map (kept (eventOf o) (everything os)) (everything-has-each-id os)
  where
  added : ∀ x ys → proj₁ x ∈ map proj₁ (place x ys)
  added _ [] = here refl
  added x (y ∷ ys) with compared (proj₁ x) (proj₁ y)
  ... | older _ = there (added x ys)
  ... | same _ = here refl
  ... | newer _ = here refl

  kept : ∀ x ys → a ∈ map proj₁ ys → a ∈ map proj₁ (place x ys)
  kept x (y ∷ ys) i with compared (proj₁ x) (proj₁ y) | i
  ... | older _ | here eq = here eq
  ... | older _ | there j = there (kept x ys j)
  ... | same refl | j = j
  ... | newer _ | j = there j
