{-# OPTIONS --safe #-}

open import Prelude
import Compaction.Form
import Crdt
import Crdt.Run

-- A remove-wins map may compact, over any keys and any value that may.
module Compaction.RemoveWinsMap (n : ℕ) {Key : Set} (_≟_ : DecidableEquality Key) {Value : Crdt.Crdt n}
  (laws : Crdt.Run.WellBehaved n Value) (F : Compaction.Form.Form n Value) where

open Compaction.Form n
import Compaction.Keyed
import Compaction.RemoveWins
import Compaction.RemoveWins.Properties
import Types.RemoveWinsMap

form : Form (Types.RemoveWinsMap.crdt n _≟_ Value laws)
form = Compaction.Keyed.form n _≟_ (Compaction.RemoveWins.form n F)

safe : Form.Safe F → Form.Safe form
safe value-safe = Compaction.Keyed.safe n _≟_ (Compaction.RemoveWins.form n F)
  (Compaction.RemoveWins.Properties.safe n laws F value-safe)
