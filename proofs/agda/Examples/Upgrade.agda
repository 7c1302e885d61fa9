{-# OPTIONS --safe #-}

-- The theorems on upgrades, applied to executions in which Bob still runs the earlier program.
module Examples.Upgrade where

open import Prelude
open import Data.List.Base using (drop)
open import Data.List.Relation.Unary.All as All using ()
open import Data.Nat.Base using (_*_)
open import Clock 2 using (seq)
open import History 2
open import Execution 2
open import Execution.Concrete 2
open import Execution.Properties 2 using (held-reachable)
open import Upgrade.Migration 2 using (Migration)
open import Upgrade.Stable 2 using (byRows; rows-are-sound)
open import Upgrade.Containers 2 using (lww-register)
import Crdt
import Crdt.Run
import Types.LwwRegister
import Types.Rga
import Types.Rga.Properties
import Upgrade.Added
import Upgrade.Attempt
import Upgrade.Fleet
import Upgrade.Migrated
import Upgrade.Migrated.Fleet
import Upgrade.Upgraded
open Crdt.Run.WellBehaved using (property4)
open Types.Rga 2 ℕ using (insert; inserted) renaming (crdt to list)
open Types.Rga.Properties 2 ℕ using (deltas-commute) renaming (well-behaved to list-is-well-behaved)
open Crdt.Crdt list using (eval)

pattern ann = zero
pattern bob = suc zero

-- The bodies of Ann's messages and of Bob's, in the order of their writing.
bodies : {D : Set} → List (List D) → List (List D) → Message → List D
bodies anns _ m@(message ann _) = foldr (λ ds _ → ds) [] (drop (seq (id m)) anns)
bodies _ bobs m@(message bob _) = foldr (λ ds _ → ds) [] (drop (seq (id m)) bobs)

anns bobs : Message
anns = message ann []
bobs = message bob []

crossed : Execution
crossed = start then ann sends then bob sends then ann receives bobs then bob receives anns

-- Ann writes to the new field. Bob cannot read that until he has upgraded.
module AddedField where
  open Upgrade.Added 2 list list using (crdt; extension; added-converges)
  open Upgrade.Fleet 2 extension

  body : Message → List (Crdt.Crdt.Delta crdt)
  body = bodies ((inj₂ (inserted nothing 1 7) ∷ []) ∷ []) ((inj₁ (inserted nothing 1 5) ∷ []) ∷ [])

  composed : Composed body crossed
  composed (here refl) = _ , by-earlier (insert 0 5 ∷ []) , starts , refl
  composed (there (here refl)) = _ , by-later (inj₂ (insert 0 7) ∷ []) , upgrades starts , refl

  too-new : ∀ s → TooNew (body anns) (as-earlier s)
  too-new _ = refl

  converges =
    added-converges (property4 list-is-well-behaved) (property4 list-is-well-behaved) {crossed} {body} composed
    (held-reachable crossed ann) (held-reachable crossed bob) (checked-same-set _ _)
    (takes (takes (upgrades starts) refl) refl) (takes (upgrades (takes starts refl)) refl)

-- Ann writes a value in its old form, so Bob reads it and never upgrades.
module ChangedValue where
  open Upgrade.Upgraded 2 lww-register (10 *_) using (crdt; extension; old; upgraded-converges)
  open Upgrade.Fleet 2 extension

  body : Message → List (Crdt.Crdt.Delta crdt)
  body = bodies (((1 , old 7) ∷ []) ∷ []) (((1 , old 5) ∷ []) ∷ [])

  composed : Composed body crossed
  composed (here refl) = _ , by-earlier (5 ∷ []) , starts , refl
  composed (there (here refl)) = _ , by-later (old 7 ∷ []) , upgrades starts , refl

  converges = upgraded-converges (property4 (Types.LwwRegister.well-behaved 2 _)) {crossed} {body} composed
    (held-reachable crossed ann) (held-reachable crossed bob) (checked-same-set _ _)
    (takes (takes (upgrades starts) refl) refl) (takes (takes starts refl) refl)

-- Ann begins while Bob updates. He upgrades and acknowledges, and then takes over while she finishes.
module Overtaken where
  acknowledgement takeover finishing : Message
  acknowledgement = message bob (anns ∷ bobs ∷ [])
  takeover = message bob (acknowledgement ∷ anns ∷ bobs ∷ [])
  finishing = message ann (acknowledgement ∷ bobs ∷ anns ∷ [])

  overtaken : Execution
  overtaken = crossed then bob sends then ann receives acknowledgement then bob sends then ann sends
    then ann receives takeover then bob receives finishing

  kept : Migration
  kept = record
    { is-revocable = true ; Old = list ; New = list ; migrate = λ _ → just
    ; migrate-cong = λ { _ refl refl → Crdt.agree refl } }

  open Upgrade.Migrated 2 kept using (Delta; old; move; begin; take-over; finish; migrated)
  open Upgrade.Migrated.Fleet 2 kept (byRows overtaken) using (extension; migrated-converges)
  open Upgrade.Fleet 2 extension

  body : Message → List Delta
  body = bodies ((move (Upgrade.Attempt.begin 1) ∷ []) ∷ (finish ∷ []) ∷ [])
    ((old (inserted nothing 1 5) ∷ []) ∷ [] ∷ (move (Upgrade.Attempt.take-over 2) ∷ []) ∷ [])

  bob-has-upgraded : Holds body (anns ∷ bobs ∷ []) _
  bob-has-upgraded = takes (upgrades (takes starts refl)) refl

  ann-has-heard : Holds body (past finishing) _
  ann-has-heard = takes (takes (takes (upgrades starts) refl) refl) refl

  composed : Composed body overtaken
  composed = All.lookup
    {P = λ m → ∃₂ λ held request → Holds body (past m) held × compose request (stamp m) held ≡ just (body m)}
    ( (_ , by-later (finish ∷ []) , ann-has-heard , refl)
    ∷ (_ , by-later (take-over ∷ []) , takes bob-has-upgraded refl , refl)
    ∷ (_ , by-later [] , bob-has-upgraded , refl)
    ∷ (_ , by-earlier (insert 0 5 ∷ []) , starts , refl)
    ∷ (_ , by-later (begin ∷ []) , upgrades starts , refl) ∷ [])

  converges = migrated-converges (property4 list-is-well-behaved) deltas-commute {overtaken} {body}
    (rows-are-sound overtaken) composed
    (held-reachable overtaken ann) (held-reachable overtaken bob) (checked-same-set _ _)
    (takes (takes ann-has-heard refl) refl) (takes (takes (takes bob-has-upgraded refl) refl) refl)

  late-update-is-converted : ∃ λ s → Holds body (upTo finishing) (as-later (migrated s)) × eval tt s ≡ 5 ∷ []
  late-update-is-converted = _ , takes ann-has-heard refl , refl
