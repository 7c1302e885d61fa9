{-# OPTIONS --safe #-}

open import Prelude

-- Replays a schedule's declaration. Each line is answered by its slot's past, and its end by the
-- history that holds every slot.
module Replay.Schedule (n : ℕ) where

open import Data.Vec.Base using (toList)
open import Clock n using (origin; known)
open import Schedule n origin using (Schedule; empty; _▸_writes-after_; nextSlot; slots; whole)
open import Replay
open import Replay.Show using (String; showNats)

data Action : Set where
  line : (author : ℕ) (names : List ℕ) → Action
  ends : Action

private
  perform : Action → ∃ Schedule → Maybe (String × ∃ Schedule)
  perform ends world@(_ , above) = just (showNats (toList (whole (slots above))) , world)
  perform (line who names) (k , above) = do
    r ← toFin who
    is ← foldr (λ name rest → toFin name >>= λ i → mapMaybe (i ∷_) rest) (just []) names
    just (showNats (toList (known (nextSlot above r is))) , suc k , (above ▸ r writes-after is))

replay : Transcript Action → Result
replay = replayFrom perform (0 , empty)
