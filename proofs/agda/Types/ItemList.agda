{-# OPTIONS --safe #-}

open import Prelude
import Crdt

-- A list of CRDTs, with move. It is a sequence of places, each made for one item, beside a
-- remove-wins value for each item. An item has the name of its first place, and stands at its
-- greatest. Nobody can name a deleted item, so nothing starts its value afresh.
module Types.ItemList (n : ℕ) (Value : Crdt.Crdt n) where

open import Data.List.Base using (drop; head)
open import Data.List.Properties using (map-cong)
open import Data.List.Relation.Unary.All using (all?)
open import Data.Maybe.Base using (fromMaybe)
open import Relation.Nullary.Implication using (_→-dec_)
open import Lamport n using (Moment; _≺_; _≺?_; _≟Moment_)
open import Types.Rga n (Maybe Moment) as Rga using (Element; Sequence; name; value; elements)
open import Types.RemoveWins n Value as RemoveWins using (Cell)
import Types.Keyed
import Types.Product
import Types.Restricted
private module V = Crdt.Crdt Value

cells parts : Crdt.Crdt n
cells = Types.Keyed.crdt n _≟Moment_ RemoveWins.crdt
parts = Types.Product.crdt n Rga.crdt cells

Items : Set
Items = Sequence × (Moment → Cell)

-- A position counts the items that stand, so `move` has the item still at its old place.
data ItemOp : Set where
  insert delete : (position : ℕ) → ItemOp
  move : (position before : ℕ) → ItemOp
  update : (position : ℕ) → V.Op → ItemOp

itemOf : Element → Moment
itemOf y = fromMaybe (name y) (value y)

Greatest : List Element → Element → Set
Greatest places y = All (λ z → itemOf z ≡ itemOf y → ¬ name y ≺ name z) places

greatest? : ∀ places y → Dec (Greatest places y)
greatest? places y = all? (λ z → (itemOf z ≟Moment itemOf y) →-dec ¬? (name y ≺? name z)) places

Stands : Items → Element → Set
Stands (s , cell) y = Greatest (elements s) y × length (proj₁ (cell (itemOf y))) ≡ 0

stands? : ∀ s y → Dec (Stands s y)
stands? (s , cell) y = greatest? (elements s) y ×-dec length (proj₁ (cell (itemOf y))) ≟ℕ 0

standing : Items → List Element
standing s = filter (stands? s) (elements (proj₁ s))

items : Items → List Moment
items = map itemOf ∘ standing

itemAt : ℕ → Items → Maybe Moment
itemAt p = head ∘ drop p ∘ items

-- How many places there are up to the last of the first p items.
placesFor : ℕ → Items → List Element → Maybe ℕ
placesFor zero _ _ = just 0
placesFor (suc _) _ [] = nothing
placesFor (suc p) s (y ∷ ys) = mapMaybe suc (placesFor (if does (stands? s y) then p else suc p) s ys)

private
  place : ℕ → Maybe Moment → Items → Maybe (Crdt.Crdt.Op parts)
  place p item s = mapMaybe (λ k → inj₁ (Rga.insert k item)) (placesFor p s (elements (proj₁ s)))

translate : ItemOp → Items → Maybe (Crdt.Crdt.Op parts)
translate (insert p) s = place p nothing s
translate (move p before) s = itemAt p s >>= λ i → place before (just i) s
translate (delete p) s = mapMaybe (λ i → inj₂ (i , RemoveWins.remove)) (itemAt p s)
translate (update p o) s = mapMaybe (λ i → inj₂ (i , RemoveWins.update o)) (itemAt p s)

read : V.Query → Items → List (Moment × V.View)
read q s = map (λ i → i , V.eval q (proj₂ (proj₂ s i))) (items s)

private
  still-empty : {A : Set} {xs ys : List A} → ys ⊆ xs → length xs ≡ 0 → length ys ≡ 0
  still-empty {ys = []} _ _ = refl
  still-empty {xs = []} {_ ∷ _} sub _ = case sub (here refl) of λ ()

  filter-cong : {A : Set} {P Q : A → Set} (P? : ∀ x → Dec (P x)) (Q? : ∀ x → Dec (Q x)) →
    (∀ x → P x ⇔ Q x) → ∀ xs → filter P? xs ≡ filter Q? xs
  filter-cong _ _ _ [] = refl
  filter-cong P? Q? same (x ∷ xs) with does (P? x) | does (Q? x) | does-cong (same x) (P? x) (Q? x)
  ... | false | _ | refl = filter-cong P? Q? same xs
  ... | true | _ | refl = cong (x ∷_) (filter-cong P? Q? same xs)

  read-cong : ∀ q {s t} → Crdt.Crdt._≈_ parts s t → read q s ≡ read q t
  read-cong q {s} {t} (refl , same) = trans
    (map-cong (λ i → cong (i ,_) (V.eval-cong q (proj₂ (same i)))) (items s))
    (cong (map _ ∘ map itemOf) (filter-cong (stands? s) (stands? t) alike (elements (proj₁ s))))
    where
    alike : ∀ y → Stands s y ⇔ Stands t y
    alike y = let (sub , sup) , _ = same (itemOf y) in
      iff (λ (top , kept) → top , still-empty sup kept) λ (top , kept) → top , still-empty sub kept

open Types.Restricted n parts translate read read-cong public
  renaming (well-behaved to well-behaved-as-parts)
