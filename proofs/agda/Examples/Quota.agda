{-# OPTIONS --safe #-}

-- The quota theorem applied to each fixed form, with room for one entry an author. Both members
-- fill their quota concurrently. Ann removes her entry, Bob acknowledges, and Ann uses the space.
module Examples.Quota where

open import Prelude
open import History 2
open import Execution 2
open import Execution.Concrete 2
import Crdt
import Crdt.Run
import Examples.Script
import Fixed
import Fixed.Quota
import Fixed.Reclaimable
import Fixed.LwwMap 2 ℕ as FixedMap
import Fixed.Observed
import Fixed.Rga 2 ℕ as FixedList
import Types.LwwMap 2 ℕ as LwwMap
import Types.OrSet 2 _≟ℕ_ as OrSet
import Types.Rga 2 ℕ as Rga

pattern ann = zero
pattern bob = suc zero

annFills bobFills removal acknowledgement reuse : Message
annFills = message ann []
bobFills = message bob []
removal = message ann (bobFills ∷ annFills ∷ [])
acknowledgement = message bob (removal ∷ annFills ∷ bobFills ∷ [])
reuse = message ann (acknowledgement ∷ upTo removal)

fills-concurrent : Concurrent annFills bobFills
fills-concurrent = checked-concurrent _ _

reused : Execution
reused = start
  then ann sends then bob sends then ann receives bobFills then bob receives annFills
  then ann sends then bob receives removal
  then bob sends then ann receives acknowledgement
  then ann sends then bob receives reuse

module Story (C : Crdt.Crdt 2) (R : Fixed.Reclaimable.Reclaimable 2 C)
  (annsEntry bobsEntry removing newEntry : Crdt.Crdt.Op C) where

  open Fixed 2 C R 1 using (crdt; only; skip)
  open Fixed.Quota 2 C R 1
  open Fixed.Reclaimable.Reclaimable R using (load)
  open Crdt.Run 2 crdt
  open Examples.Script 2 crdt (λ
    { ann → (only annsEntry ∷ []) ∷ (only removing ∷ []) ∷ (only newEntry ∷ []) ∷ []
    ; bob → (only bobsEntry ∷ []) ∷ (skip ∷ []) ∷ [] }) public

  FitsAtBob : Execution → Set
  FitsAtBob e = ∃ λ s → run body (held e bob) ≡ just s × ∀ q → Fits q s

  BobFits : Set
  BobFits = FitsAtBob reused

  bob-fits : ∀ e → Authored e body → FitsAtBob e
  bob-fits e authored = replicas-stay-within-quota {e} {body} authored bob

  annsLoadAtBob : Maybe ℕ
  annsLoadAtBob = mapMaybe (load ann ∘ proj₁) (run body (held reused bob))

  beforeAcknowledgement : Maybe _
  beforeAcknowledgement = run body (upTo removal) >>=
    Crdt.Crdt.prepare crdt (only newEntry) (stamp (message ann (upTo removal)))

module Listing where
  open Story Rga.crdt FixedList.reclaimable
    (Rga.insert 0 1) (Rga.insert 0 2) (Rga.delete 1) (Rga.insert 1 3)

  waits-then-fits : beforeAcknowledgement ≡ nothing × BobFits × annsLoadAtBob ≡ just 1
  waits-then-fits = refl , bob-fits reused (checked-authored reused) , refl

module Keyed where
  open Story LwwMap.crdt FixedMap.reclaimable (0 , just 1) (1 , just 2) (0 , nothing) (2 , just 3)

  waits-then-fits : beforeAcknowledgement ≡ nothing × BobFits × annsLoadAtBob ≡ just 1
  waits-then-fits = refl , bob-fits reused (checked-authored reused) , refl

module ObservedRemove where
  open Story OrSet.crdt
    (Fixed.Observed.reclaimable 2 _≟ℕ_ (λ o v → OrSet.subject o ≟ℕ v) OrSet.added)
    (OrSet.add 1) (OrSet.add 2) (OrSet.remove 1) (OrSet.add 3)

  frees-at-once-and-fits : beforeAcknowledgement ≢ nothing × BobFits × annsLoadAtBob ≡ just 1
  frees-at-once-and-fits = (λ ()) , bob-fits reused (checked-authored reused) , refl
