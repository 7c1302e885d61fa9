{-# OPTIONS --safe #-}

open import Prelude

-- One author's additions that no removal has seen, and how two marks stand for all of them.
module Types.NestedCounter.Survivors (n : ℕ) where

open import Data.Integer.Base using (ℤ; 0ℤ; _-_; -_) renaming (_+_ to _+ℤ_)
import Data.Integer.Properties as ℤ
open import Data.List.Properties using (filter-accept; filter-reject)
open import Data.Nat.Properties using (<⇒≱; ≤⇒≯; <⇒≤; ≰⇒>)
open import Relation.Nullary.Decidable using (dec-true; dec-false)
open import Types.NestedCounter n

-- Newest first, each with the number of its message.
Survivors : Set
Survivors = List (ℕ × Addition)

record Account : Set where
  constructor account
  field
    -- The number of the author's last message with an addition, even if that was removed.
    last : ℕ
    survivors : Survivors
open Account public

private variable
  c j k : ℕ
  d : Addition
  xs : Survivors
  m? : Maybe Mark

-- Those left by a removal that has seen c of the author's messages.
beyond : ℕ → Survivors → Survivors
beyond c = filter λ x → c <? proj₁ x

amounts : Survivors → ℤ
amounts = foldr (λ x sum → sum +ℤ amount (proj₂ x)) 0ℤ

-- Where the total stood before the oldest of d and xs.
foot : Addition → Survivors → Mark
foot d [] = before d
foot _ ((_ , d) ∷ xs) = foot d xs

shareOf : Survivors → Maybe Share
shareOf [] = nothing
shareOf ((k , d) ∷ xs) = just (share (foot d xs) (reachedBy d k))

-- The addition goes on from the newest survivor, or from a mark of an earlier message.
Continues : ℕ → Addition → Survivors → Set
Continues k d [] = number (before d) < k
Continues k d ((j , d′) ∷ _) = before d ≡ reachedBy d′ j × j ≤ k

Chain : Survivors → Set
Chain [] = ⊤
Chain ((k , d) ∷ xs) = Continues k d xs × Chain xs

numberIn : Maybe Mark → ℕ
numberIn = maybe′ number 0

-- The mark is that of the newest survivor that its remover had seen, and is below all the others.
data Marks (c : ℕ) : Maybe Mark → Survivors → Set where
  none : Marks c m? []
  seen : k ≤ c → Marks c (just (reachedBy d k)) ((k , d) ∷ xs)
  unseen : c < k → numberIn m? ≤ number (before d) → Marks c m? xs → Marks c m? ((k , d) ∷ xs)

beyond-keeps : ∀ d xs → c < k → beyond c ((k , d) ∷ xs) ≡ (k , d) ∷ beyond c xs
beyond-keeps {c} _ _ = filter-accept (λ x → c <? proj₁ x)

beyond-empties : ∀ d xs → Chain ((k , d) ∷ xs) → k ≤ c → beyond c ((k , d) ∷ xs) ≡ []
beyond-empties {c = c} _ [] _ le = filter-reject (λ x → c <? proj₁ x) (≤⇒≯ le)
beyond-empties {k} {c} d xs@((_ , d′) ∷ ys) ((_ , older) , chain) le =
  trans (filter-reject (λ x → c <? proj₁ x) {k , d} {xs} (≤⇒≯ le))
    (beyond-empties d′ ys chain (≤-trans older le))

beyond-cases : ∀ c k d xs → Chain ((k , d) ∷ xs) →
  (k ≤ c × beyond c ((k , d) ∷ xs) ≡ []) ⊎ (c < k × beyond c ((k , d) ∷ xs) ≡ (k , d) ∷ beyond c xs)
beyond-cases c k d xs chain = case k ≤? c of λ
  { (yes le) → inj₁ (le , beyond-empties d xs chain le)
  ; (no gt) → inj₂ (≰⇒> gt , beyond-keeps d xs (≰⇒> gt)) }

continues-beyond : ∀ xs → Chain xs → c < k → Continues k d xs → Continues k d (beyond c xs)
continues-beyond [] _ _ p = p
continues-beyond {c} {k} {d} ((j , d′) ∷ xs) chain new p with beyond-cases c j d′ xs chain
... | inj₂ (_ , eq) = subst (Continues k d) (sym eq) p
... | inj₁ (le , eq) = subst (Continues k d) (sym eq)
  (≤-trans (s≤s (≤-trans (≤-reflexive (cong number (proj₁ p))) le)) new)

chain-beyond : ∀ c xs → Chain xs → Chain (beyond c xs)
chain-beyond _ [] _ = tt
chain-beyond c ((k , d) ∷ xs) chain@(p , rest) with beyond-cases c k d xs chain
... | inj₁ (_ , eq) = subst Chain (sym eq) tt
... | inj₂ (new , eq) = subst Chain (sym eq) (continues-beyond xs rest new p , chain-beyond c xs rest)

marks-beyond : ∀ j xs → Chain xs → Marks c m? xs → Marks c m? (beyond j xs)
marks-beyond _ [] _ _ = none
marks-beyond j ((k , d) ∷ xs) chain marks with beyond-cases j k d xs chain | marks
... | inj₁ (_ , eq) | _ = subst (Marks _ _) (sym eq) none
... | inj₂ (_ , eq) | seen le = subst (Marks _ _) (sym eq) (seen le)
... | inj₂ (_ , eq) | unseen new below rest =
  subst (Marks _ _) (sym eq) (unseen new below (marks-beyond j xs (proj₂ chain) rest))

add-shareOf : ∀ xs → Continues k d xs → add d k (shareOf xs) ≡ shareOf ((k , d) ∷ xs)
add-shareOf (_ ∷ _) _ = refl
add-shareOf {k} {d} [] earlier =
  cong (λ b → just (share (if b then before d else freshAt k) (reachedBy d k)))
    (dec-true (number (before d) <? k) earlier)

private
  foot-is-earlier : ∀ d xs → Chain ((k , d) ∷ xs) → number (foot d xs) < k
  foot-is-earlier _ [] (p , _) = p
  foot-is-earlier _ ((_ , d) ∷ xs) ((_ , le) , chain) = ≤-trans (foot-is-earlier d xs chain) le

  newer-foot : ∀ m d xs → Chain ((k , d) ∷ xs) → number m ≤ number (before d) → Marks c (just m) xs →
    newer m (foot d xs) ≡ foot d (beyond c xs)
  newer-foot m d [] _ below _ = cong (if_then m else before d) (dec-false (_ <? _) (≤⇒≯ below))
  newer-foot m d ((_ , d′) ∷ xs) ((eq , _) , chain) _ (seen le) =
    trans (cong (if_then m else foot d′ xs) (dec-true (_ <? _) (foot-is-earlier d′ xs chain)))
      (trans (sym eq) (cong (foot d) (sym (beyond-empties d′ xs chain le))))
  newer-foot m d ((_ , d′) ∷ xs) (_ , chain) _ (unseen new below rest) =
    trans (newer-foot m d′ xs chain below rest) (cong (foot d) (sym (beyond-keeps d′ xs new)))

  unmarked : Marks c nothing xs → beyond c xs ≡ xs
  unmarked none = refl
  unmarked (unseen {d = d} {xs} new _ rest) = trans (beyond-keeps d xs new) (cong (_ ∷_) (unmarked rest))

takeUpTo-shareOf : ∀ m? xs → Chain xs → numberIn m? ≤ c → Marks c m? xs →
  takeUpTo m? (shareOf xs) ≡ shareOf (beyond c xs)
takeUpTo-shareOf _ [] _ _ _ = refl
takeUpTo-shareOf nothing (_ ∷ _) _ _ marks = cong shareOf (sym (unmarked marks))
takeUpTo-shareOf (just m) ((k , d) ∷ xs) chain _ (seen le) = trans
  (cong (if_then just (share (newer m (foot d xs)) m) else nothing) (dec-false (k <? k) (<-irrefl refl)))
  (cong shareOf (sym (beyond-empties d xs chain le)))
takeUpTo-shareOf (just m) ((k , d) ∷ xs) chain covered (unseen new below rest) = trans
  (cong₂ (λ b old → if b then just (share old (reachedBy d k)) else nothing)
    (dec-true (number m <? k) (≤-trans (s≤s covered) new)) (newer-foot m d xs chain below rest))
  (cong shareOf (sym (beyond-keeps d xs new)))

private
  move-last : ∀ x y z → (x +ℤ y) - z ≡ (x - z) +ℤ y
  move-last x y z =
    trans (ℤ.+-assoc x y (- z)) (trans (cong (x +ℤ_) (ℤ.+-comm y (- z))) (sym (ℤ.+-assoc x (- z) y)))

worth-shareOf : ∀ xs → Chain xs → worth (shareOf xs) ≡ amounts xs
worth-shareOf [] _ = refl
worth-shareOf ((_ , addition x (mark _ t)) ∷ []) _ =
  trans (move-last t x t) (cong (_+ℤ x) (ℤ.+-inverseʳ t))
worth-shareOf ((_ , addition x b) ∷ xs@((_ , d) ∷ ys)) ((eq , _) , chain) =
  trans (move-last (total b) x (total (foot d ys)))
    (cong (_+ℤ x) (trans (cong (λ m → total m - total (foot d ys)) eq) (worth-shareOf xs chain)))
