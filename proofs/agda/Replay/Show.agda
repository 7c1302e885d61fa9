{-# OPTIONS --safe #-}

-- Values as Rust's `Debug` writes them.
module Replay.Show where

open import Prelude
open import Agda.Builtin.Int using (Int; pos; negsuc)
open import Agda.Builtin.Strict using (primForce)
open import Agda.Builtin.String public using (String)
open import Agda.Builtin.String using (primShowNat; primStringAppend)

private variable
  A B : Set

infixr 5 _<>_
_<>_ : String → String → String
_<>_ = primStringAppend

-- `primShowNat` would evaluate its argument without sharing, in exponential time.
showNat : ℕ → String
showNat k = primForce k primShowNat

showInteger : Int → String
showInteger (pos k) = showNat k
showInteger (negsuc k) = "-" <> showNat (suc k)

showList : (A → String) → List A → String
showList _ [] = "[]"
showList show (x ∷ xs) = "[" <> show x <> foldr (λ y rest → ", " <> show y <> rest) "]" xs

showPair : (A → String) → (B → String) → A × B → String
showPair first second (a , b) = "(" <> first a <> ", " <> second b <> ")"

showMaybe : (A → String) → Maybe A → String
showMaybe show = maybe′ (λ x → "Some(" <> show x <> ")") "None"

showNats : List ℕ → String
showNats = showList showNat
