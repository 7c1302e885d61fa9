{-# OPTIONS --safe #-}

-- The readings and the ring log, with the reads that their transcripts record.
module Replay.Readings where

open import Prelude
open import Data.List.Base using (reverse)
open import Data.Vec.Base using (toList)
open import Replay.Show
import Lamport
import Replay.OpBased as OpBased
import Types.Readings
import Types.RingLog

module Readings n where
  open OpBased n (Types.Readings.crdt n ℕ) (showList (showMaybe (showPair showNat showNat)) ∘ toList) public

module RingLog room n where
  private
    showMoment : Lamport.Moment n → String
    showMoment (t Lamport.by r) = showPair showNat showNat (t , toℕ r)

  open OpBased n (Types.RingLog.crdt n room ℕ) (showList (showPair showMoment showNat) ∘ reverse ∘ proj₂) public
