{-# OPTIONS --safe #-}

-- Each further check of `admit` refuses something, so it means something that honest messages pass.
module Examples.Admission where

open import Prelude
open import Examples.Fork using (ann; bob; cat)
open import Clock 3
open import Stability 3
open import Admission 3 9

own-id-never-written : check ann origin silence (stamped ann origin) ≡ fork
own-id-never-written = refl

past-holds-a-twins-message : check ann origin silence (stamped bob (1 ∷ 0 ∷ 0 ∷ [])) ≡ fork
past-holds-a-twins-message = refl

author-forgot-its-past :
  check ann (0 ∷ 1 ∷ 1 ∷ []) (hear (stamped bob (0 ∷ 0 ∷ 1 ∷ [])) silence)
    (stamped bob (0 ∷ 1 ∷ 0 ∷ [])) ≡ invalid-stamp
author-forgot-its-past = refl

number-beyond-the-limit : check ann origin silence (stamped cat (0 ∷ 0 ∷ 9 ∷ [])) ≡ invalid-stamp
number-beyond-the-limit = refl
