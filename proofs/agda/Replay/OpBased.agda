{-# OPTIONS --safe #-}

open import Prelude
open import Replay.Show
import Crdt

-- Replays a transcript on the program of System, about which System.Convergence is proved.
module Replay.OpBased (n : ℕ) (C : Crdt.Crdt n) (readOf : Crdt.Crdt.State C → String) where

open import Data.Vec.Base using (toList)
open import Clock n
open import System n C
open import Replay
open import Replay.Notation using (Action)
open Crdt.Crdt C using (Op)

private
  sentAs : (author number : ℕ) → List Packet → Maybe Packet
  sentAs _ _ [] = nothing
  sentAs a k (p ∷ ps) = let i = idOf (header p) in
    if does (a ≟ℕ toℕ (owner i) ×-dec k ≟ℕ seq i) then just p else sentAs a k ps

  showVerdict : Verdict → String
  showVerdict accepted = "accepted"
  showVerdict duplicate = "duplicate"
  showVerdict early = "early"

  showOrder : Order → String
  showOrder identical = "identical"
  showOrder earlier = "earlier"
  showOrder later = "later"
  showOrder concurrent = "concurrent"

  perform : Action Op → System → Maybe (String × System)
  perform (Action.write who ops) sys = do
    r ← toFin who
    just (maybe′ ("having seen " <> showNats (toList (applied (nodeOf sys r))) ,_) ("refused" , sys)
      (write r ops sys))
  perform (Action.get who a k) sys = do
    r ← toFin who
    p ← sentAs a k (network sys)
    mapMaybe (showVerdict (verdictOn r p sys) ,_) (receive r p sys)
  perform (Action.compare a j b k) sys = do
    p ← sentAs a j (network sys)
    q ← sentAs b k (network sys)
    just (showOrder (compare (header p) (header q)) , sys)
  perform (Action.read who) sys = mapMaybe (λ r → readOf (state (nodeOf sys r)) , sys) (toFin who)

replay : Transcript (Action Op) → Result
replay = replayFrom perform boot
