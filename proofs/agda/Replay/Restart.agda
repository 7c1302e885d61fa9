{-# OPTIONS --safe #-}

open import Prelude
open import Replay.Show
open import Compaction.Form using (Form)
import Clock
import Crdt

-- Replays a transcript on the program of Restart, with a compaction that the form allows.
module Replay.Restart (n : ℕ) {C : Crdt.Crdt n} (F : Form n C)
  (compact : (Clock.Id n → Bool) → Form.Kept F → Form.Kept F)
  (allowed : ∀ stable l → Form.Drops F stable l (compact stable l))
  (readOf : Form.Kept F → String) where

open import Data.Vec.Base using (toList)
open Clock n
open import Restart n F hiding (writes; compacts; saves; restarts)
open import Replay
open Crdt.Crdt C using (Op)

-- A message is named by its author and by how many that had written before.
data Action : Set where
  writes : (replica : ℕ) → List Op → Action
  gets : (replica author number : ℕ) → Action
  compacts saves restarts : (replica : ℕ) → Action

private
  sentAs : (author number : ℕ) → List Packet → Maybe Packet
  sentAs _ _ [] = nothing
  sentAs a k (p ∷ ps) = let i = idOf (header p) in
    if does (a ≟ℕ toℕ (owner i) ×-dec k ≟ℕ seq i) then just p else sentAs a k ps

  compactAt : Replica → World → World
  compactAt r w = let x = nodeOf w r in change r (record x { kept = compact (stableAt r x) (kept x) }) w

  compaction-is-a-step : ∀ r w → Step w (compactAt r w)
  compaction-is-a-step r _ = Step.compacts r (allowed _ _)

  -- The answer to an action that changes a replica is its clock and its read.
  shown : Replica → World → String × World
  shown r w = showNats (toList (applied (nodeOf w r))) <> " " <> readOf (kept (nodeOf w r)) , w

  offer : Verdict → Replica → Packet → World → String × World
  offer accepted r p w = shown r (change r (take p (nodeOf w r)) w)
  offer duplicate _ _ w = "duplicate" , w
  offer early _ _ w = "early" , w

  perform : Action → World → Maybe (String × World)
  perform (writes who ops) w = do
    r ← toFin who
    just (maybe′ (λ p → shown r (saveAndSend r p w)) ("refused" , w) (draft r ops (nodeOf w r)))
  perform (gets who a k) w = do
    r ← toFin who
    p ← sentAs a k (network w)
    just (offer (admit (header p) (applied (nodeOf w r))) r p w)
  perform (compacts who) w = mapMaybe (λ r → shown r (compactAt r w)) (toFin who)
  perform (saves who) w = mapMaybe (λ r → "saved" , save r w) (toFin who)
  perform (restarts who) w = mapMaybe (λ r → shown r (restart r w)) (toFin who)

replay : Transcript Action → Result
replay = replayFrom perform boot
