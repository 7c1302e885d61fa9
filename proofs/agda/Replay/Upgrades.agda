{-# OPTIONS --safe #-}

-- Replays three replicas that each start with the earlier of two programs, on Upgrade.Fleet.
module Replay.Upgrades where

open import Prelude
open import Data.Integer.Base using (+_)
open import Data.List.Base using (sum; upTo)
open import Data.Nat.Base using (_*_; _<ᵇ_)
open import Data.Vec.Base using (toList; _[_]≔_)
open import Clock 3
open import Stability 3 using (Heard; hear; silence; stable?)
open import Replay
open import Replay.Show
open import Upgrade.Attempt 3 using (source)
open import Upgrade.Container 3 using (Container)
open import Upgrade.Containers 3 using (lww-register; lww-map-values)
open import Upgrade.Containers.List 3 using (list-elements)
open import Upgrade.Extension 3 using (Extension)
open import Upgrade.Migration 3 using (Migration)
import Crdt
import Types.Counter
import Types.Product
import Types.Rga
import Upgrade.Added
import Upgrade.Fleet
import Upgrade.Migrated
import Upgrade.Migrated.Fleet
import Upgrade.Upgraded
open Crdt.Crdt using (State; Op; Delta; initial; eval)

-- `composeBy` is `compose`, given the test of stability.
module Programs {Earlier Later} (extension : Extension Earlier Later)
  (composeBy : (Stamp → Id → Bool) → List (Op Earlier) ⊎ List (Op Later) → Stamp → State Earlier ⊎ State Later →
    Maybe (List (Delta Later)))
  (readEarlier : State Earlier → String) (readLater : State Later → String) where

  open Upgrade.Fleet 3 extension using (Held; Request; upgrade; take; too-new?)

  -- A message is named by its author and by how many that had written before.
  data Step : Set where
    old-writes : (replica : ℕ) → List (Op Earlier) → Step
    new-writes : (replica : ℕ) → List (Op Later) → Step
    gets : (replica author number : ℕ) → Step
    -- The replica is saved, and the later program resumes it.
    restarts : (replica : ℕ) → Step

  private
    Packet = Stamp × List (Delta Later)
    Node = Clock × Held
    World = Vec Node 3 × List Packet

    answer : Replica → World → String → Node → String × World
    answer r (nodes , network) outcome at@(_ , held) = outcome <> ": " <> readOf held , nodes [ r ]≔ at , network
      where
      readOf : Held → String
      readOf (inj₁ s) = readEarlier s
      readOf (inj₂ s) = readLater s

    apply : Packet → Node → Maybe Node
    apply (st , ds) (c , held) = mapMaybe (tick (sender st) c ,_) (take ds st held)

    -- The rows of the author of a message, as in `Upgrade.Stable.byRows`.
    rowsAt : Stamp → List Packet → Heard
    rowsAt st =
      hear st ∘ foldr (λ (x , _) rows → if does (holds? (known st) (idOf x)) then hear x rows else rows) silence

    write : Request → World → Replica → Node → Maybe (String × World)
    write request world@(nodes , network) r at@(c , held)
      with composeBy (λ st → does ∘ stable? (rowsAt st network)) request (stamped r c) held
    ... | nothing = just (answer r world "refused" at)
    ... | just ds = mapMaybe (answer r (nodes , (stamped r c , ds) ∷ network) ("having seen " <> showNats (toList c)))
      (apply (stamped r c , ds) at)

    offer : World → Packet → Replica → Node → Maybe (String × World)
    offer world p@(st , ds) r at@(c , held) with does (too-new? ds held) | admit st c
    ... | true | _ = just (answer r world "newer version" at)
    ... | false | duplicate = just (answer r world "duplicate" at)
    ... | false | early = just (answer r world "early" at)
    ... | false | accepted = mapMaybe (answer r world "accepted") (apply p at)

    sentAs : (author number : ℕ) → List Packet → Maybe Packet
    sentAs _ _ [] = nothing
    sentAs a k (p@(st , _) ∷ ps) =
      if does (a ≟ℕ toℕ (sender st) ×-dec k ≟ℕ seq (idOf st)) then just p else sentAs a k ps

    at-replica : ℕ → World → (Replica → Node → Maybe (String × World)) → Maybe (String × World)
    at-replica who (nodes , _) action = toFin who >>= λ r → action r (lookup nodes r)

    perform : Step → World → Maybe (String × World)
    perform (old-writes who ops) world = at-replica who world (write (inj₁ ops) world)
    perform (new-writes who ops) world = at-replica who world (write (inj₂ ops) world)
    perform (gets who a k) world = sentAs a k (proj₂ world) >>= λ p → at-replica who world (offer world p)
    perform (restarts who) world =
      at-replica who world λ r (c , held) → just (answer r world "resumed" (c , upgrade held))

  replay : Transcript Step → Result
  replay = replayFrom perform (replicate (origin , inj₁ (initial Earlier)) , [])

list counter basket : Crdt.Crdt 3
list = Types.Rga.crdt 3 ℕ
counter = Types.Counter.crdt 3
basket = Types.Product.crdt 3 list counter

private
  readList : State list → String
  readList = showNats ∘ eval list tt

  readBasket : State basket → String
  readBasket (items , total) = readList items <> " " <> showInteger total

module AddedField where
  open Types.Rga 3 ℕ public using (insert; delete)
  open Upgrade.Added 3 list counter using (extension)
  open Programs extension (λ _ → Upgrade.Fleet.compose 3 extension) readList readBasket public

-- A new value counts in tenths.
module Tenths (container : Container)
  (showBy : {V : Set} → (V → ℕ) → State (Container.holding container V) → String) where
  open Upgrade.Upgraded 3 container (10 *_) using (extension; current)
  open Upgrade.Upgraded 3 container (10 *_) public using (old; new)
  open Programs extension (λ _ → Upgrade.Fleet.compose 3 extension) (showBy λ v → v) (showBy current) public

module UpgradedRegister = Tenths lww-register
  (λ {V} value → showMaybe (showNat ∘ value) ∘ eval (Container.holding lww-register V) tt)

module UpgradedMap = Tenths lww-map-values
  (λ {V} value s →
    showList (λ k → showMaybe (showNat ∘ value) (eval (Container.holding lww-map-values V) k s)) (upTo 3))

module UpgradedList where
  open Tenths list-elements (λ {V} value → showNats ∘ map value ∘ eval (Container.holding list-elements V) tt) public

  insert : {V : Set} → ℕ → V → Types.Rga.Edit 3 V
  insert = Types.Rga.insert

  delete : {V : Set} → ℕ → Types.Rga.Edit 3 V
  delete = Types.Rga.delete

-- The basket keeps the list, and starts its total at the list's sum. A list of five or more is refused.
of-list : Bool → Migration
of-list is-revocable = record
  { is-revocable = is-revocable ; Old = list ; New = basket
  ; migrate = λ _ → fill
  ; migrate-cong = λ { _ {s′ = _ , _} refl eq → subst (Crdt.Agree 3 _ _) (sym eq) (Crdt.agree (refl , refl)) }
  }
  where
  fill : State list → Maybe (State basket)
  fill s = if length (eval list tt s) <ᵇ 5 then just (s , + sum (eval list tt s)) else nothing

-- The basket is empty, and its total is the counter's value.
of-counter : Migration
of-counter = record
  { is-revocable = false ; Old = counter ; New = basket
  ; migrate = λ _ value → just (initial list , value)
  ; migrate-cong = λ { _ refl refl → Crdt.agree (refl , refl) }
  }

module Migrating (M : Migration)
  (readOld : State (Migration.Old M) → String) (readNew : State (Migration.New M) → String) where
  open Types.Rga 3 ℕ public using (insert; delete)
  open Upgrade.Migrated 3 M public using (old; new; begin; begin-unnumbered; take-over; call-off; finish)
  open Upgrade.Migrated 3 M using (unmigrated; migrated; frozen)
  open Upgrade.Migrated.Fleet 3 M using (extension)

  private
    readOf : Upgrade.Migrated.State 3 M → String
    readOf (migrated s) = "new " <> readNew s
    readOf (unmigrated s held) =
      (if frozen held then "frozen by " <> showMaybe (showNat ∘ toℕ ∘ owner ∘ source) held else "old")
      <> " " <> readOld s

  -- Only `compose` asks what is stable.
  open Programs (extension λ _ _ → false) (λ stable → Upgrade.Fleet.compose 3 (extension stable)) readOld readOf public

module Revocable = Migrating (of-list true) readList readBasket
module Irrevocable = Migrating (of-list false) readList readBasket
module Unnumbered = Migrating of-counter showInteger readBasket
