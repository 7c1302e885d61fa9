{-# OPTIONS --safe #-}

open import Prelude
open import Replay.Show using (String)
import StateBased

-- Replays a transcript of a state-based type. Each action is answered by its replica's next read.
module Replay.StateBased (n : ℕ) (L : StateBased.Semilattice n)
  (readOf : StateBased.Semilattice.State L → String) where

open import Data.List.Base using (drop)
open import Data.Vec.Base using (_[_]≔_)
open import Clock n using (Replica)
open import Replay
open StateBased.Semilattice L

data Action : Set where
  change : ℕ → Op → Action
  -- The state that some replica was left in so many steps before the previous one.
  merge : ℕ → ℕ → Action

private
  World : Set
  World = Vec State n × List State

  settle : Replica → World → State → String × World
  settle r (states , earlier) s = readOf s , states [ r ]≔ s , s ∷ earlier

  perform : Action → World → Maybe (String × World)
  perform (change who o) world@(states , _) = toFin who >>= λ r →
    just (settle r world (update r o (lookup states r)))
  perform (merge who k) world@(states , earlier) = toFin who >>= λ r →
    just (settle r world (join (lookup states r) (foldr (λ s _ → s) initial (drop k earlier))))

replay : Transcript Action → Result
replay = replayFrom perform (replicate initial , [])
