{-# OPTIONS --safe #-}

open import Prelude

-- The factors of the library's two semidirect products. Their integers are unbounded.
module Types.Semidirect.Instances (n : ℕ) where

open import Data.Integer.Base using (ℤ; 0ℤ) renaming (_+_ to _+ℤ_; _*_ to _*ℤ_)
open import Data.Integer.Properties using (+-assoc; +-comm; *-assoc; *-comm; *-distribˡ-+)
open import Types.Semidirect n using (Factors)

private
  +-swap : ∀ x y s → y +ℤ (x +ℤ s) ≡ x +ℤ (y +ℤ s)
  +-swap x y s = trans (sym (+-assoc y x s)) (trans (cong (_+ℤ s) (+-comm y x)) (+-assoc x y s))

  *-swap : ∀ x y s → y *ℤ (x *ℤ s) ≡ x *ℤ (y *ℤ s)
  *-swap x y s = trans (sym (*-assoc y x s)) (trans (cong (_*ℤ s) (*-comm y x)) (*-assoc x y s))

add-and-multiply : Factors
add-and-multiply = record
  { State = ℤ ; Op₁ = ℤ ; Op₂ = ℤ ; Query = ⊤ ; initial = 0ℤ ; eval = λ _ s → s
  ; plan₁ = λ x _ → x ; plan₂ = λ y _ → y
  ; act₁ = λ x _ s → x +ℤ s ; act₂ = λ y _ s → y *ℤ s ; _▷_ = _*ℤ_
  ; first-commute = λ _ → +-swap
  ; second-commute = λ _ → *-swap
  ; reorders = λ _ x y s → *-distribˡ-+ y x s
  ; transforms-commute = *-swap
  }

add-and-reset : Factors
add-and-reset = record
  { State = ℤ ; Op₁ = ℤ ; Op₂ = ⊤ ; Query = ⊤ ; initial = 0ℤ ; eval = λ _ s → s
  ; plan₁ = λ x _ → x ; plan₂ = λ y _ → y
  ; act₁ = λ x _ s → x +ℤ s ; act₂ = λ _ _ _ → 0ℤ ; _▷_ = λ _ _ → 0ℤ
  ; first-commute = λ _ → +-swap
  ; second-commute = λ _ _ _ _ → refl
  ; reorders = λ _ _ _ _ → refl
  ; transforms-commute = λ _ _ _ → refl
  }
