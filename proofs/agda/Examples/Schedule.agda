{-# OPTIONS --safe #-}

-- The schedule in which Left and Right write concurrently, and Centre writes having seen both.
module Examples.Schedule where

open import Prelude
open import Data.Sum.Base using ([_,_]′)
open import Clock 3
open import Execution 3
open import Schedule 3 origin

pattern left = zero
pattern centre = suc zero
pattern right = suc (suc zero)

trim : Schedule 3
trim = empty
  ▸ left writes-after []
  ▸ right writes-after []
  ▸ centre writes-after (suc zero ∷ zero ∷ [])

-- Left's second slot names only Centre's, and so has seen Right's too.
pasts : slots (trim ▸ left writes-after (zero ∷ [])) ≡
  stamped left (1 ∷ 1 ∷ 1 ∷ []) ∷ stamped centre (1 ∷ 0 ∷ 1 ∷ []) ∷
  stamped right origin ∷ stamped left origin ∷ []
pasts = refl

open import Schedule.Round 3 start trim
open import Schedule.Properties 3 start trim (λ _ ())

someone-begins : ∃ λ r → CanStep start r (first-programs r)
someone-begins = [ (λ ended → case ended left left of λ ()) , (λ step → step) ]′
  (never-stuck begun first-programs)
