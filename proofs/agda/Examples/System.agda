{-# OPTIONS --safe #-}

-- The theorems about the program, applied to a run of it, and replays that must not agree.
module Examples.System where

open import Prelude
open import Data.Integer.Base using (+_)
open import Replay
open import Replay.Notation using (Action)
import Crdt.Run
import Replay.Instances
import Types.Rga 2 ℕ as Rga
import Types.Rga.Properties 2 ℕ as RgaProperties
open import System 2 Rga.crdt
open import System.Convergence 2 Rga.crdt (Crdt.Run.WellBehaved.property4 RgaProperties.well-behaved)

pattern ann = zero
pattern bob = suc zero

-- Both insert at the front, and they swap packets. The first is offered twice.
swapped : ∃ Reached
swapped = _ ,
  received bob (received bob (received ann
    (wrote bob (Rga.insert 0 2 ∷ []) (wrote ann (Rga.insert 0 1 ∷ []) booted refl) refl)
    (here refl) refl) (there (here refl)) refl) (there (here refl)) refl

both-read-alike : Rga.read (Rga.elements (state (nodeOf (proj₁ swapped) bob))) ≡ 2 ∷ 1 ∷ []
both-read-alike = cong (Rga.read ∘ Rga.elements) (same-clock⇒equivalent (proj₂ swapped) bob ann refl)

module _ where
  open Replay.Instances.Counter 2

  wrong-verdict-is-found :
    replay (Action.write 0 (+ 5 ∷ []) ⇒ "having seen [0, 0]" ▹ Action.get 0 0 0 ⇒ "accepted" ▹ end)
    ≡ at-step 2 the-model-answers "duplicate"
  wrong-verdict-is-found = refl

  wrong-read-is-found : replay (Action.read 1 ⇒ "1" ▹ end) ≡ at-step 1 the-model-answers "0"
  wrong-read-is-found = refl
