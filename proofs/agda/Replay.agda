{-# OPTIONS --safe #-}

-- Holding the model to what the Rust library answered. The program in generator/ writes
-- transcripts in this notation, each with the claim that it replays as `agreed`.
module Replay where

open import Prelude
open import Agda.Builtin.String using (String; primStringEquality)

-- An answer is text, and a replica is a number. Agda reads a literal far faster than a term.
infixr 4 _⇒_▹_
data Transcript (Action : Set) : Set where
  end : Transcript Action
  _⇒_▹_ : Action → String → Transcript Action → Transcript Action

data Result : Set where
  agreed : Result
  -- Steps are counted from 1.
  at-step_the-model-answers_ : ℕ → String → Result

toFin : ∀ {n} → ℕ → Maybe (Fin n)
toFin {zero} _ = nothing
toFin {suc _} zero = just zero
toFin {suc _} (suc k) = mapMaybe suc (toFin k)

-- One evaluation gives the whole result, so that each state is computed once. An action has no
-- outcome if it names what does not exist, or if an accepted message fails to apply.
module _ {World Action : Set} (perform : Action → World → Maybe (String × World)) where
  private
    -- Comparing the answer with itself evaluates it now. Left for Agda's error message to evaluate,
    -- it would be computed without sharing, in exponential time.
    report : ℕ → String → Result
    report k answer with primStringEquality answer answer
    ... | true = at-step k the-model-answers answer
    ... | false = at-step k the-model-answers answer

    from-step : ℕ → World → Transcript Action → Result
    judge : ℕ → String → Maybe (String × World) → Transcript Action → Result

    from-step _ _ end = agreed
    from-step k world (action ⇒ recorded ▹ rest) = judge k recorded (perform action world) rest

    judge k _ nothing _ = report k "that it cannot be done"
    judge k recorded (just (answer , world)) rest =
      if primStringEquality recorded answer then from-step (suc k) world rest else report k answer

  replayFrom : World → Transcript Action → Result
  replayFrom = from-step 1
