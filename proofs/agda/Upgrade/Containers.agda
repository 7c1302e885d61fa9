{-# OPTIONS --safe #-}

open import Prelude

-- The LWW register and the LWW map are containers, so their values can be `Upgraded`.
module Upgrade.Containers (n : ℕ) where

open import Lamport n using (_≺?_)
open import Upgrade.Container n using (Container)
open import Types.Write n using (Write; written; moment; offer)
open import Types.LwwMap n using (Cells; store; lww-map; put)
import Types.LwwMap
import Types.LwwRegister

private
  variable
    V W : Set

  rewritten : (V → W) → Write V → Write W
  rewritten f (written t i v) = written t i (f v)

  offer-rewritten : (f : V → W) → ∀ w held →
    offer W (rewritten f w) (mapMaybe (rewritten f) held) ≡ mapMaybe (rewritten f) (offer V w held)
  offer-rewritten _ _ nothing = refl
  offer-rewritten {V} _ w (just held) with moment V held ≺? moment V w
  ... | yes _ = refl
  ... | no _ = refl

  cellsBy : (V → W) → Cells V → Cells W
  cellsBy f = map (mapMaybe (rewritten (mapMaybe f)))

  store-rewritten : (f : V → W) → ∀ k w cells →
    store W k (rewritten (mapMaybe f) w) (cellsBy f cells) ≡ cellsBy f (store V k w cells)
  store-rewritten _ zero _ [] = refl
  store-rewritten f zero w (c ∷ _) = cong (_∷ _) (offer-rewritten (mapMaybe f) w c)
  store-rewritten f (suc k) w [] = cong (_ ∷_) (store-rewritten f k w [])
  store-rewritten f (suc k) w (_ ∷ cells) = cong (_ ∷_) (store-rewritten f k w cells)

lww-register : Container
lww-register = record
  { holding = Types.LwwRegister.crdt n
  ; relabel = λ f → record
    { onState = mapMaybe (rewritten f) ; onOp = f ; onDelta = λ (t , v) → t , f v
    ; keeps-initial = refl
    ; keeps-prepare = λ { _ _ nothing → refl ; _ _ (just _) → refl }
    ; keeps-effect = λ (t , v) _ held → cong just (offer-rewritten f (written t _ v) held) }
  ; narrow = λ g (t , w) → mapMaybe (t ,_) (g w)
  ; narrows-image = λ _ _ inverse (t , v) → cong (mapMaybe (t ,_)) (inverse v)
  ; narrows-only-image = λ _ g inverse (t , w) eq →
      case mapMaybe-just⁻ (g w) eq of λ { (_ , narrowed , refl) → cong (t ,_) (inverse w narrowed) }
  }

-- A removal holds no value, so the earlier program reads it.
lww-map-values : Container
lww-map-values = record
  { holding = Types.LwwMap.crdt n
  ; relabel = λ f → record
    { onState = λ (lww-map latest cells) → lww-map latest (cellsBy f cells)
    ; onOp = λ (k , v) → k , mapMaybe f v
    ; onDelta = λ (put k t v) → put k t (mapMaybe f v)
    ; keeps-initial = refl
    ; keeps-prepare = λ _ _ _ → refl
    ; keeps-effect = λ (put k t v) _ (lww-map _ cells) →
        cong (just ∘ lww-map _) (store-rewritten f k (written t _ v) cells) }
  ; narrow = λ { _ (put k t nothing) → just (put k t nothing) ; g (put k t (just w)) → mapMaybe (put k t ∘ just) (g w) }
  ; narrows-image = λ
      { _ _ _ (put _ _ nothing) → refl
      ; _ _ inverse (put k t (just v)) → cong (mapMaybe (put k t ∘ just)) (inverse v) }
  ; narrows-only-image = λ
      { _ _ _ (put _ _ nothing) refl → refl
      ; _ g inverse (put k t (just w)) eq → case mapMaybe-just⁻ (g w) eq of λ
          { (_ , narrowed , refl) → cong (put k t ∘ just) (inverse w narrowed) } }
  }
