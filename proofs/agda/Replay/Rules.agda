{-# OPTIONS --safe #-}

-- "At most one is in command" by lock and by schedule, and the token of a driver's turn.
module Replay.Rules where

open import Prelude
open import Data.Bool.Properties using (T?)
open import Data.List.Base using (upTo; allFin; concatMap; drop; zip)
open import Data.List.Relation.Unary.All using (all?)
open import Data.Nat.Base using (_∸_)
open import Data.Vec.Base using (toList)
open import Relation.Nullary.Sum using (_⊎-dec_)
open import Replay
open import Replay.Notation using (Action)
open import Replay.Show
import Crdt
import Execution
import Replay.OpBased
import Rules.Command
import Rules.Lock
import Rules.Lock.Stable
import Rules.Turns
import Types.OrSet
import Types.Restricted

private
  commanders : (ℕ → Bool) → String
  commanders has = showNats (filter (T? ∘ has) (upTo 5))

-- A group of k + 1, whose first member is 0.
module ByLock (k : ℕ) where
  open Types.OrSet (suc k) _≟ℕ_ public using (add; remove)
  open Rules.Command.Locked (suc k) zero public using (update; locking; ask)
  open Rules.Lock (suc k) zero public using (take; claim; recover)

  open import Clock (suc k)
  open import Stability (suc k) using (Heard; hear; silence)
  open Rules.Command.Locked (suc k) zero using (crdt; Op; State; lockOf; waiting; onLock; module Asks)
  open Rules.Lock (suc k) zero using (pass; holder; standing)
  open Rules.Lock.Stable (suc k) zero using (awaits-stability?)
  open import System (suc k) crdt

  pass-to : ℕ → Op
  pass-to q = locking (pass (maybe′ (λ r → r) zero (toFin q)))

  private
    -- The commanders, the holder, the claimant, and who else has asked.
    readOf : State → String
    readOf s = commanders (λ v → Crdt.Crdt.eval crdt v s)
      <> " " <> showMaybe (showNat ∘ toℕ) (holder (lockOf s))
      <> " " <> showMaybe (showNat ∘ toℕ ∘ sender) (standing (lockOf s))
      <> " " <> showNats (map toℕ (filter (λ q → Asks.has? q (waiting s) ×-dec ¬? (holds q)) (allFin _)))
      where
      holds = λ q → T? (maybe′ (does ∘ (q ≟Fin_)) false (holder (lockOf s)))

    rowsAt : Clock → List Packet → Heard
    rowsAt c = foldr (λ p rows → if does (holds? c (idOf (header p))) then hear (header p) rows else rows) silence

    waited : Node → System → Maybe System
    waited author sys@(system _ (packet st ds ∷ earlier-ones)) = provided
      (awaits-stability? (concatMap onLock ds) st (rowsAt (applied author) earlier-ones) (lockOf (state author)))
      (just sys)
    waited _ _ = nothing

    showVerdict : Verdict → String
    showVerdict accepted = "accepted"
    showVerdict duplicate = "duplicate"
    showVerdict early = "early"

    perform : Action Op → System → Maybe (String × System)
    perform (Action.write who ops) sys = do
      r ← toFin who
      just (maybe′ ("having seen " <> showNats (toList (applied (nodeOf sys r))) ,_) ("refused" , sys)
        (write r ops sys >>= waited (nodeOf sys r)))
    perform (Action.get who a j) sys = do
      r ← toFin who
      p ← foldr (λ p rest → let i = idOf (header p) in
        if does (a ≟ℕ toℕ (owner i) ×-dec j ≟ℕ seq i) then just p else rest) nothing (network sys)
      mapMaybe (showVerdict (verdictOn r p sys) ,_) (receive r p sys)
    perform (Action.read who) sys = mapMaybe (λ r → readOf (state (nodeOf sys r)) , sys) (toFin who)
    perform (Action.compare _ _ _ _) _ = nothing

  replay : Transcript (Action Op) → Result
  replay = replayFrom perform boot

module BySchedule (n : ℕ) where
  open Types.OrSet n _≟ℕ_ public using (SetOp; add; remove)
  open Rules.Command n using (module Guard; is-ordered)
  open Crdt.Crdt Guard.crdt using (eval; eval-cong)

  data Op : Set where
    in-order anywhere : SetOp → Op

  private
    with-token : Op → Maybe SetOp
    with-token (in-order o) = just o
    with-token (anywhere o) = if is-ordered o then nothing else just o

  open Replay.OpBased n (Types.Restricted.crdt n Guard.crdt (λ o _ → with-token o) eval eval-cong)
    (λ s → commanders λ v → eval v s) public

-- A group of k + 1 that excludes nobody, with the writer of each slot and the ordered slots.
module Turns (k : ℕ) (writers listed : List ℕ) where
  open import History (suc k)
  open import History.Properties (suc k) using (count)

  data Step : Set where
    -- A member's next message.
    wrote : (member round place : ℕ) → Step
    -- The turn that wrote the message with this past, which counts each member's messages.
    turn : (member : ℕ) (past : List ℕ) → Step

  private
    -- Each member's positions, newest first.
    Log = Vec (List (ℕ × ℕ)) (suc k)

    nth : {A : Set} → A → ℕ → List A → A
    nth default i = foldr (λ x _ → x) default ∘ drop i

    writer : ℕ → Fin (suc k)
    writer x = maybe′ (λ r → r) zero (toFin (nth 0 x writers))

    positionIn : Log → Message → ℕ × ℕ
    positionIn log m = let own = lookup log (author m) in nth (0 , 0) (length own ∸ suc (count (author m) (past m))) own

    -- The rule asks only whose each applied message is, and its number.
    firstOf : Fin (suc k) × ℕ → History
    firstOf (_ , zero) = []
    firstOf (q , suc j) = let before = firstOf (q , j) in message q before ∷ before

    module In (log : Log) =
      Rules.Turns (suc k) Execution.start (proj₁ ∘ positionIn log) (proj₂ ∘ positionIn log) listed writer

    verdict : Log → Message → String
    verdict log m =
      if not (does (any? (proj₂ (positionIn log m) ≟ℕ_) listed)) then "unlisted"
      else if does (all? (λ x → writer x ≟Fin author m ⊎-dec In.slot-settled? log m x) listed) then "token"
      else "awaits"

    perform : Step → Log → Maybe (String × Log)
    perform (wrote who round place) log = do
      r ← toFin who
      just ( (if does (all? (λ p → In._≺?_ log p (round , place)) (lookup log r)) then "in order" else "out of order")
           , updateAt r ((round , place) ∷_) log)
    perform (turn who counts) log = do
      r ← toFin who
      just (verdict log (message r (concatMap firstOf (zip (allFin _) counts))) , log)

  replay : Transcript Step → Result
  replay = replayFrom perform (replicate [])
