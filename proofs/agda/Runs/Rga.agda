{-# OPTIONS --safe #-}

open import Prelude

-- Typing is a run of single insertions with consecutive times, each anchored at the one before. It
-- gives the same list as one block, put where the first element goes.
module Runs.Rga (n : ℕ) (V : Set) where

open import Data.List.Properties using (++-assoc)
open import Data.List.Relation.Unary.All as All using ()
open import Data.List.Relation.Unary.All.Properties using (++⁺; ++⁻; All¬⇒¬Any)
open import Data.List.Relation.Unary.Any.Properties using (++⁺ʳ)
open import Data.Nat.Properties using (⊔-assoc; m≥n⇒m⊔n≡m; +-suc)
open import Data.Product using (map₁)
open import Clock n hiding (earlier; later)
open import Lamport n
open import Runs n
open import Types.Rga n V
open import Types.Rga.Splice n V
open import Types.Rga.Properties n V using (effect⁺)
open import System n crdt using (Packet; packet; header)
import Crdt
open Crdt.Crdt crdt using (effects)

typing : Stamp → (anchor : Maybe Moment) (time : ℕ) → List V → List Packet
typing _ _ _ [] = []
typing st anchor t (v ∷ vs) =
  packet st (inserted anchor t v ∷ []) ∷ typing (successor st) (just (t by sender st)) (suc t) vs

applyEach : List Packet → Sequence → Maybe Sequence
applyEach [] s = just s
applyEach (packet st ds ∷ ps) s = effects ds st s >>= applyEach ps

block : Replica → (time : ℕ) → List V → List Element
block _ _ [] = []
block r t (v ∷ vs) = newElement (t by r) v ∷ block r (suc t) vs

-- The elements before and after the place of a new one with this id.
cut : Maybe Moment → Moment → List Element → List Element × List Element
cut _ _ [] = [] , []
cut nothing b (y ∷ ys) = if does (b ≺? rank y) then map₁ (y ∷_) (cut nothing b ys) else ([] , y ∷ ys)
cut (just a) b (y ∷ ys) = map₁ (y ∷_) (if does (name y ≟Moment a) then cut nothing b ys else cut (just a) b ys)

insertBlock : Replica → (anchor : Maybe Moment) (time : ℕ) → V → List V → Sequence → Sequence
insertBlock r anchor t v vs s = let front , back = cut anchor (t by r) (elements s) in
  sequence ((length vs + t) ⊔ latest s) (front ++ block r t (v ∷ vs) ++ back)

-- The author's elements are all earlier than this time, as `validate` checks.
Unused : Replica → ℕ → List Element → Set
Unused r t = All λ y → replica (name y) ≡ r → time (name y) < t

typing-is-run : ∀ st anchor t vs → RunFrom st (map header (typing st anchor t vs))
typing-is-run _ _ _ [] = []
typing-is-run _ _ _ (_ ∷ vs) = next (typing-is-run _ _ _ vs)

private
  Stops : Moment → List Element → Set
  Stops _ [] = ⊤
  Stops b (y ∷ _) = ¬ b ≺ rank y

  Cuts : Element → (before after : List Element) → List Element × List Element → Set
  Cuts x xs ys (front , back) = xs ≡ front ++ back × ys ≡ front ++ x ∷ back × Stops (rank x) back

  cuts-∷ : ∀ {x xs ys} y parts → Cuts x xs ys parts → Cuts x (y ∷ xs) (y ∷ ys) (map₁ (y ∷_) parts)
  cuts-∷ y _ (before , spliced , stops) = cong (y ∷_) before , cong (y ∷_) spliced , stops

  splice-cuts : ∀ anchor x xs → Anchored anchor xs → Cuts x xs (splice anchor x xs) (cut anchor (rank x) xs)
  splice-cuts nothing _ [] _ = refl , refl , tt
  splice-cuts nothing x (y ∷ ys) _ with rank x ≺? rank y
  ... | yes _ = cuts-∷ y _ (splice-cuts nothing x ys tt)
  ... | no stops = refl , refl , stops
  splice-cuts (just a) x (y ∷ ys) anchored with name y ≟Moment a | anchored
  ... | yes _ | _ = cuts-∷ y _ (splice-cuts nothing x ys tt)
  ... | no differ | here eq = ⊥-elim (differ eq)
  ... | no _ | there p = cuts-∷ y _ (splice-cuts (just a) x ys p)

  still-stops : ∀ {t r} back → Stops (t by r) back → Stops (suc t by r) back
  still-stops [] _ = tt
  still-stops (_ ∷ _) stops = stops ∘ ≺-trans (by-time ≤-refl)

  lands-next : ∀ x x′ front back → ¬ Named (name x) front → Stops (rank x′) back →
    placeAfter (name x) x′ (front ++ x ∷ back) ≡ front ++ x ∷ x′ ∷ back
  lands-next x x′ [] [] _ _ = placeAfter-found x′ x [] refl
  lands-next x x′ [] (y ∷ ys) _ stops =
    trans (placeAfter-found x′ x _ refl) (cong (x ∷_) (place-stops x′ y ys stops))
  lands-next x x′ (y ∷ front) back new stops = trans (placeAfter-passes x′ y _ (new ∘ here))
    (cong (y ∷_) (lands-next x x′ front back (new ∘ there) stops))

  unused⇒new : ∀ {r t xs} → Unused r t xs → ¬ Named (t by r) xs
  unused⇒new = All¬⇒¬Any ∘ All.map λ earlier eq → <-irrefl (cong time eq) (earlier (cong replica eq))

  unused-later : ∀ {r t xs} → Unused r t xs → Unused r (suc t) xs
  unused-later = All.map λ earlier eq → ≤-trans (earlier eq) (n≤1+n _)

  inserts : ∀ st anchor t v ps s → Valid (inserted anchor t v) st (elements s) →
    applyEach (packet st (inserted anchor t v ∷ []) ∷ ps) s ≡ applyEach ps (act (inserted anchor t v) st s)
  inserts st anchor t v ps s valid =
    >>=-just⁺ (applyEach ps) (>>=-just⁺ (effects [] st) (effect⁺ (inserted anchor t v) st s valid))

  -- The element with time t stands between `front` and `back`, and the others follow it.
  continues : ∀ st t v vs front back u → let r = sender st in
    Unused r t front → Unused r t back → Stops (t by r) back →
    applyEach (typing st (just (t by r)) (suc t) vs) (sequence (t ⊔ u) (front ++ newElement (t by r) v ∷ back))
      ≡ just (sequence ((length vs + t) ⊔ u) (front ++ block r t (v ∷ vs) ++ back))
  continues _ _ _ [] _ _ _ _ _ _ = refl
  continues st t v (w ∷ vs) front back u before behind stops =
    trans (inserts st (just (t by r)) (suc t) w rest (sequence (t ⊔ u) (front ++ x ∷ back))
      (++⁺ʳ front (here refl) , unused⇒new (++⁺ (unused-later before) (own ∷ unused-later behind))))
    (trans (cong (applyEach rest) (cong₂ sequence
      (trans (sym (⊔-assoc (suc t) t u)) (cong (_⊔ u) (m≥n⇒m⊔n≡m (n≤1+n t))))
      (trans (lands-next x (newElement (suc t by r) w) front back (unused⇒new before) (still-stops back stops))
        (sym (++-assoc front (x ∷ []) _)))))
    (trans (continues (successor st) (suc t) w vs (front ++ x ∷ []) back u
      (++⁺ (unused-later before) (own ∷ [])) (unused-later behind) (still-stops back stops))
    (cong just (cong₂ sequence (cong (_⊔ u) (+-suc (length vs) t)) (++-assoc front (x ∷ []) _)))))
    where
    r = sender st
    x = newElement (t by r) v
    rest = typing (successor st) (just (suc t by r)) (suc (suc t)) vs
    own : r ≡ r → t < suc t
    own _ = ≤-refl

typing≡block : ∀ st anchor t v vs s → Anchored anchor (elements s) → Unused (sender st) t (elements s) →
  applyEach (typing st anchor t (v ∷ vs)) s ≡ just (insertBlock (sender st) anchor t v vs s)
typing≡block st anchor t v vs s anchored unused =
  let whole , spliced , stops = splice-cuts anchor (newElement (t by sender st) v) (elements s) anchored
      front , back = cut anchor (t by sender st) (elements s)
      before , behind = ++⁻ front (subst (Unused (sender st) t) whole unused)
      rest = typing (successor st) (just (t by sender st)) (suc t) vs
  in trans (inserts st anchor t v rest s (anchored , unused⇒new unused))
    (trans (cong (applyEach rest ∘ sequence (t ⊔ latest s)) spliced)
      (continues (successor st) t v vs front back (latest s) before behind stops))
