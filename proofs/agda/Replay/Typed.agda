{-# OPTIONS --safe #-}

open import Prelude

-- Replays what rustc decided about a pair of histories P and H. An answer has one binary digit for
-- each predicate, in the order of `verdicts`.
module Replay.Typed (n : ℕ) where

open import Data.List.Base using (allFin; concatMap; drop)
open import Typed n
open import Replay
open import Replay.Show using (String; _<>_)

data Action : Set where
  _against_ : List ℕ → List ℕ → Action

verdicts : Counts → Counts → List Bool
verdicts P H = does (within? P H) ∷ does (sameMessages? P H) ∷ concatMap
  (λ a → does (notIn? (a saw P) H) ∷ concatMap
    (λ b → does (admits? H b (a saw P)) ∷ does (concurrentWith? (a saw P) (b saw H)) ∷ [])
    (allFin n))
  (allFin n)

private
  counts : List ℕ → Counts
  counts cs q = foldr (λ c _ → c) 0 (drop (toℕ q) cs)

  perform : Action → ⊤ → Maybe (String × ⊤)
  perform (P against H) _ =
    just (foldr (λ b → (if b then "1" else "0") <>_) "" (verdicts (counts P) (counts H)) , tt)

replay : Transcript Action → Result
replay = replayFrom perform tt
