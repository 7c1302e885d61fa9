{-# OPTIONS --safe #-}

open import Prelude
import Crdt

-- The shape of a tree, after Kleppmann, Mulligan, Gomes and Beresford. The state is the log of all
-- edits, in order of (time, replica), and the shape is what they give when they are made in that
-- order. A node has the name of the edit that inserted it.
module Types.Tree.Shape (n : ℕ) where

open import Data.Maybe.Properties using (≡-dec)
open import Clock n using (Stamp; sender)
open import Lamport n using (Moment; _by_; time; _≺_; _≺?_; _≟Moment_)
open import Types.Tree.Ancestry _≟Moment_ using (Parents; meets)
open Crdt n using (agree)

-- Nothing stands for the root.
Parent : Set
Parent = Maybe Moment

-- A put inserts or moves a node. It makes a place, after the anchor or else before all others.
data Change : Set where
  put : (node : Moment) → Parent → (anchor : Maybe Moment) → Change
  delete : (node : Moment) → Change

Edit Log : Set
Edit = Moment × Change
-- Greatest first.
Log = List Edit

enter : Edit → Log → Log
enter e [] = e ∷ []
enter e (d ∷ log) = if does (proj₁ e ≺? proj₁ d) then d ∷ enter e log else e ∷ d ∷ log

data Spot : Set where
  absent deleted : Spot
  under : Parent → (place : Moment) → Spot

Spots : Set
Spots = List (Moment × Spot)

spotOf : Spots → Moment → Spot
spotOf [] _ = absent
spotOf ((y , spot) ∷ rest) x = if does (y ≟Moment x) then spot else spotOf rest x

parentIn : Spot → Parent
parentIn (under p _) = p
parentIn _ = nothing

parents : Spots → Parents
parents s = parentIn ∘ spotOf s

-- No chain of parents is longer than this: see `chains-end`.
bound : Log → ℕ
bound [] = 1
bound (_ ∷ log) = twice (bound log)
  where
  -- A `let` would evaluate its argument twice, in exponential time.
  twice : ℕ → ℕ
  twice k = k + k

isDeleted : Spot → Bool
isDeleted deleted = true
isDeleted _ = false

-- A put is skipped if its node is deleted, or is the new parent or above it.
make : ℕ → Edit → Spots → Spots
make _ (_ , delete x) s = (x , deleted) ∷ s
make k (m , put x p _) s =
  if isDeleted (spotOf s x) then s else if meets (parents s) k x p then s else (x , under p m) ∷ s

spots : Log → Spots
spots [] = []
spots (e ∷ log) = make (bound log) e (spots log)

-- A place, and the node that it was made for.
Place : Set
Place = Moment × Moment

putAfter : Moment → Place → List Place → List Place
putAfter _ new [] = new ∷ []
putAfter a new (y ∷ ys) = y ∷ (if does (a ≟Moment proj₁ y) then new ∷ ys else putAfter a new ys)

-- The places below all parents. Only their order below one parent matters.
places : Log → List Place
places [] = []
places ((_ , delete _) ∷ log) = places log
places ((m , put x _ nothing) ∷ log) = (m , x) ∷ places log
places ((m , put x _ (just a)) ∷ log) = putAfter a (m , x) (places log)

Stands : Spots → Parent → Place → Set
Stands s p (m , x) = spotOf s x ≡ under p m

stands? : ∀ s p y → Dec (Stands s p y)
stands? s p (m , x) with spotOf s x
... | absent = no λ ()
... | deleted = no λ ()
... | under q l = map′ (λ (same , same′) → cong₂ under same same′) (λ { refl → refl , refl })
  (≡-dec _≟Moment_ q p ×-dec l ≟Moment m)

children : Spots → List Place → Parent → List Place
children s ys p = filter (stands? s p) ys

Puts : Moment → Edit → Set
Puts x (_ , put y _ _) = x ≡ y
Puts _ (_ , delete _) = ⊥

puts? : ∀ x e → Dec (Puts x e)
puts? x (_ , put y _ _) = x ≟Moment y
puts? _ (_ , delete _) = no λ ()

-- An edit's parent was inserted by a lesser edit.
Valid : Edit → Log → Set
Valid (m , put _ (just p) _) log = Any (λ d → proj₁ d ≺ m × Puts p d) log
Valid _ _ = ⊤

valid? : ∀ e log → Dec (Valid e log)
valid? (m , put _ (just p) _) = any? λ d → proj₁ d ≺? m ×-dec puts? p d
valid? (_ , put _ nothing _) _ = yes tt
valid? (_ , delete _) _ = yes tt

effect : ℕ × Change → Stamp → Log → Maybe Log
effect (t , c) st log = let e = t by sender st , c in provided (valid? e log) (just (enter e log))

-- An operation is told the name of its edit, which an insertion gives to its node.
prepare : (Moment → Change) → Stamp → Log → Maybe (ℕ × Change)
prepare op st log =
  let t = suc (foldr (λ e → time (proj₁ e) ⊔_) 0 log)
      m = t by sender st
  in provided (valid? (m , op m) log) (just (t , op m))

crdt : Crdt.Crdt n
crdt = record
  { State = Log ; Op = Moment → Change ; Delta = ℕ × Change ; Query = Parent ; View = List Place
  ; _≈_ = _≡_ ; initial = [] ; prepare = prepare ; effect = effect
  ; eval = λ p log → children (spots log) (places log) p
  ; ≈-isEquivalence = ≡-isEquivalence
  ; effect-cong = λ { _ _ refl eq → subst (Crdt.Agree n _≡_ _) (sym eq) (agree refl) }
  ; eval-cong = λ { _ refl → refl }
  }
