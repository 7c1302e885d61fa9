{-# OPTIONS --safe #-}

open import Prelude
import Compaction.Form
import Crdt

-- The run-time tier as a program, with saves, restarts and compaction. A replica saves before it
-- sends a message, and at any other time that it likes. A restart takes it back to its latest save,
-- so it loses the messages that it has received since then, and its compactions.
module Restart (n : ℕ) {C : Crdt.Crdt n} (F : Compaction.Form.Form n C) where

open import Data.Vec.Base using (_[_]≔_)
open import Clock n
open import Stability n
open import System n C public using (Packet; packet; header; deltas)
open Crdt.Crdt C using (State; Op; initial; effects)
open Compaction.Form.Form F

-- A save holds all three, as the library's does.
record Node : Set where
  constructor node
  field
    applied : Clock
    rows : Heard
    kept : Kept
open Node public

record Machine : Set where
  constructor machine
  field
    running saved : Node
open Machine public

record World : Set where
  constructor world
  field
    machines : Vec Machine n
    -- Everything ever sent.
    network : List Packet
open World public

machineOf : World → Replica → Machine
machineOf = lookup ∘ machines

nodeOf : World → Replica → Node
nodeOf w = running ∘ machineOf w

boot : World
boot = let blank = node origin silence empty in world (replicate (machine blank blank)) []

take : Packet → Node → Node
take (packet st ds) x = node (tick (sender st) (applied x)) (hear st (rows x)) (acts ds st (kept x))

-- Nothing if the update is refused.
draft : Replica → List Op → Node → Maybe Packet
draft r ops x = let st = stamped r (applied x) in mapMaybe (packet st) (plans ops st (kept x))

-- The rule of `Replica::compact`, which counts the replica's own clock in place of its own row.
stableAt : Replica → Node → Id → Bool
stableAt r x = does ∘ stable? (rows x [ r ]≔ applied x)

replace : Replica → Machine → World → World
replace r new w = world (machines w [ r ]≔ new) (network w)

change : Replica → Node → World → World
change r x w = replace r (machine x (saved (machineOf w r))) w

save restart : Replica → World → World
save r w = replace r (machine (nodeOf w r) (nodeOf w r)) w
restart r w = change r (saved (machineOf w r)) w

publish : Packet → World → World
publish p w = world (machines w) (p ∷ network w)

saveAndSend : Replica → Packet → World → World
saveAndSend r p w = let x = take p (nodeOf w r) in publish p (replace r (machine x x) w)

-- Any packet may be offered to any replica at any time. One that is not accepted changes nothing.
data Step (w : World) : World → Set where
  writes : ∀ r ops {p} → draft r ops (nodeOf w r) ≡ just p → Step w (saveAndSend r p w)
  receives : ∀ r {p} → p ∈ network w → admit (header p) (applied (nodeOf w r)) ≡ accepted →
    Step w (change r (take p (nodeOf w r)) w)
  compacts : ∀ r {l} → Drops (stableAt r (nodeOf w r)) (kept (nodeOf w r)) l →
    Step w (change r (record (nodeOf w r) { kept = l }) w)
  saves : ∀ r → Step w (save r w)
  restarts : ∀ r → Step w (restart r w)

infixl 5 _then_
data From (first : World) : World → Set where
  begin : From first first
  _then_ : ∀ {w w′} → From first w → Step w w′ → From first w′

Reached : World → Set
Reached = From boot

-- What a listener can reach from these packets, if it never compacts and never restarts.
data Listener (packets : List Packet) : Clock → State → Set where
  blank : Listener packets origin initial
  accepts : ∀ {c s s′ st ds} → Listener packets c s → packet st ds ∈ packets → admit st c ≡ accepted →
    effects ds st s ≡ just s′ → Listener packets (tick (sender st) c) s′
