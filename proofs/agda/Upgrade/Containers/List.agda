{-# OPTIONS --safe #-}

open import Prelude

-- The list is a container, so its elements can be `Upgraded`.
module Upgrade.Containers.List (n : ℕ) where

open import Data.Bool.Base using (_∨_)
open import Lamport n using (_≺?_; _≟Moment_)
open import Upgrade.Container n using (Container)
open import Upgrade.Extension n using (Translation)
open import Types.Rga n

private
  module Relabel {V W : Set} (f : V → W) where
    onElement : Element V → Element W
    onElement (element a r v gone) = element a r (f v) gone

    onSequence : Sequence V → Sequence W
    onSequence (sequence t xs) = sequence t (map onElement xs)

    onEdit : Edit V → Edit W
    onEdit (insert p v) = insert p (f v)
    onEdit (delete p) = delete p

    onChange : Change V → Change W
    onChange (inserted anchor t v) = inserted anchor t (f v)
    onChange (deleted target) = deleted target

    same-visible : ∀ p xs → visibleAt W p (map onElement xs) ≡ visibleAt V p xs
    same-visible _ [] = refl
    same-visible p (element _ _ _ (just _) ∷ xs) = same-visible p xs
    same-visible zero (element _ _ _ nothing ∷ _) = refl
    same-visible (suc p) (element _ _ _ nothing ∷ xs) = same-visible p xs

    same-plan : ∀ o s → plan W (onEdit o) (onSequence s) ≡ mapMaybe onChange (plan V o s)
    same-plan (insert zero _) _ = refl
    same-plan (insert (suc p) _) (sequence _ xs) rewrite same-visible p xs with visibleAt V p xs
    ... | nothing = refl
    ... | just _ = refl
    same-plan (delete p) (sequence _ xs) rewrite same-visible p xs with visibleAt V p xs
    ... | nothing = refl
    ... | just _ = refl

    same-names : ∀ a xs → does (named? W a (map onElement xs)) ≡ does (named? V a xs)
    same-names _ [] = refl
    same-names a (y ∷ xs) = cong (does (name y ≟Moment a) ∨_) (same-names a xs)

    same-validity : ∀ d st xs → does (valid? W (onChange d) st (map onElement xs)) ≡ does (valid? V d st xs)
    same-validity (inserted nothing _ _) _ xs = cong not (same-names _ xs)
    same-validity (inserted (just a) _ _) _ xs = cong₂ (λ x y → x ∧ not y) (same-names a xs) (same-names _ xs)
    same-validity (deleted target) _ xs = same-names target xs

    same-place : ∀ x xs → place W (onElement x) (map onElement xs) ≡ map onElement (place V x xs)
    same-place _ [] = refl
    same-place x (y ∷ xs) with rank x ≺? rank y
    ... | yes _ = cong (_ ∷_) (same-place x xs)
    ... | no _ = refl

    same-place-after : ∀ a x xs → placeAfter W a (onElement x) (map onElement xs) ≡ map onElement (placeAfter V a x xs)
    same-place-after _ _ [] = refl
    same-place-after a x (y ∷ xs) with name y ≟Moment a
    ... | yes _ = cong (_ ∷_) (same-place x xs)
    ... | no _ = cong (_ ∷_) (same-place-after a x xs)

    same-marks : ∀ a i xs → map (mark W a i) (map onElement xs) ≡ map onElement (map (mark V a i) xs)
    same-marks _ _ [] = refl
    same-marks a i (y ∷ xs) with name y ≟Moment a
    ... | yes _ = cong (_ ∷_) (same-marks a i xs)
    ... | no _ = cong (_ ∷_) (same-marks a i xs)

    same-act : ∀ d st s → act W (onChange d) st (onSequence s) ≡ onSequence (act V d st s)
    same-act (inserted nothing _ v) _ (sequence _ xs) = cong (sequence _) (same-place (newElement V _ v) xs)
    same-act (inserted (just a) _ v) _ (sequence _ xs) = cong (sequence _) (same-place-after a (newElement V _ v) xs)
    same-act (deleted target) _ (sequence _ xs) = cong (sequence _) (same-marks target _ xs)

    guarded : ∀ {x y s t} → x ≡ y → t ≡ onSequence s →
      (if x then just t else nothing) ≡ mapMaybe onSequence (if y then just s else nothing)
    guarded {true} refl refl = refl
    guarded {false} refl _ = refl

    translation : Translation (crdt V) (crdt W)
    translation = record
      { onState = onSequence ; onOp = onEdit ; onDelta = onChange
      ; keeps-initial = refl
      ; keeps-prepare = λ o _ → same-plan o
      ; keeps-effect = λ d st s → guarded (same-validity d st (elements s)) (same-act d st s) }

-- A deletion holds no value, so the earlier program reads it.
list-elements : Container
list-elements = record
  { holding = crdt
  ; relabel = Relabel.translation
  ; narrow = λ
      { g (inserted anchor t w) → mapMaybe (inserted anchor t) (g w)
      ; _ (deleted target) → just (deleted target) }
  ; narrows-image = λ
      { _ _ inverse (inserted anchor t v) → cong (mapMaybe (inserted anchor t)) (inverse v)
      ; _ _ _ (deleted _) → refl }
  ; narrows-only-image = λ
      { _ g inverse (inserted anchor t w) eq → case mapMaybe-just⁻ (g w) eq of λ
          { (_ , narrowed , refl) → cong (inserted anchor t) (inverse w narrowed) }
      ; _ _ _ (deleted _) refl → refl }
  }
