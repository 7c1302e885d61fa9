{-# OPTIONS --safe #-}

-- A tree of counters, with the read that its transcripts record.
module Replay.Tree where

open import Prelude
open import Replay.Show
import Crdt
import Lamport
import Replay.OpBased as OpBased
import Types.Counter
import Types.Tree

module Tree n where
  open Types.Tree n (Types.Counter.crdt n) public using (insert; move; update; delete)
  private
    C = Types.Tree.crdt n (Types.Counter.crdt n)

    showMoment : Lamport.Moment n → String
    showMoment (t Lamport.by r) = showPair showNat showNat (t , toℕ r)

  open OpBased n C (showList (showPair showNat (showPair showMoment showInteger)) ∘ Crdt.Crdt.eval C tt) public
