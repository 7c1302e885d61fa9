{-# OPTIONS --safe #-}

open import Prelude

-- Chains of parents. A node may be given any parent that it is not above, and every chain still ends.
module Types.Tree.Ancestry {Node : Set} (_≟_ : DecidableEquality Node) where

open import Data.Nat.Properties using (m≤n+m)

-- The parent of each node, if it has one.
Parents : Set
Parents = Node → Maybe Node

private variable
  f g : Parents
  j k : ℕ
  a x : Node
  p q : Maybe Node

-- The chain from a node, or from nothing, has at most k nodes.
data Ends (f : Parents) : ℕ → Maybe Node → Set where
  top : Ends f k nothing
  up : Ends f k (f x) → Ends f (suc k) (just x)

-- The node a is on the chain.
data Above (f : Parents) (a : Node) : Maybe Node → Set where
  self : Above f a (just a)
  higher : Above f a (f x) → Above f a (just x)

-- Looks for a among the first k nodes of the chain.
meets : Parents → ℕ → Node → Maybe Node → Bool
meets _ _ _ nothing = false
meets _ zero _ (just _) = false
meets f (suc k) a (just x) = if does (a ≟ x) then true else meets f k a (f x)

meets⇔above : Ends f k p → meets f k a p ≡ true ⇔ Above f a p
meets⇔above top = iff (λ ()) λ ()
meets⇔above {a = a} (up {x = x} rest) with a ≟ x
... | yes refl = iff (λ _ → self) λ _ → refl
... | no differ = iff (higher ∘ to (meets⇔above rest))
  λ { self → ⊥-elim (differ refl) ; (higher above) → from (meets⇔above rest) above }

ends-mono : j ≤ k → Ends f j p → Ends f k p
ends-mono _ top = top
ends-mono (s≤s less) (up rest) = up (ends-mono less rest)

above-trans : Above f a (just x) → Above f x p → Above f a p
above-trans first self = first
above-trans first (higher second) = higher (above-trans first second)

ends⇒acyclic : Ends f k (just x) → ¬ Above f x (f x)
ends⇒acyclic {f} {suc k} {x} (up rest) cycle with f x in parent
... | just y = ends⇒acyclic rest (rotated cycle)
  where
  y-above : Above f y (f x)
  y-above = subst (Above f y) (sym parent) self

  rotated : Above f x (just y) → Above f y (f y)
  rotated self = y-above
  rotated (higher above) = above-trans (higher y-above) above

-- g is f, but that a has the parent p.
module _ {f g : Parents} {a : Node} {p : Maybe Node}
  (changed : g a ≡ p) (same : ∀ {x} → a ≢ x → g x ≡ f x) where

  private
    untouched : Ends f k q → ¬ Above f a q → Ends g k q
    untouched top _ = top
    untouched (up {x = x} rest) clear with a ≟ x
    ... | yes refl = ⊥-elim (clear self)
    ... | no differ = up (subst (Ends g _) (sym (same differ)) (untouched rest (clear ∘ higher)))

  reparent-ends : Ends f k p → ¬ Above f a p → Ends f j q → Ends g (j + k) q
  reparent-ends _ _ top = top
  reparent-ends {k} target clear (up {j} {x} rest) with a ≟ x
  ... | yes refl = up (subst (Ends g _) (sym changed) (ends-mono (m≤n+m k j) (untouched target clear)))
  ... | no differ = up (subst (Ends g _) (sym (same differ)) (reparent-ends target clear rest))
