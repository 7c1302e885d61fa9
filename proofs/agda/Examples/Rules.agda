{-# OPTIONS --safe #-}

-- "At most one is in command", between Ann and Bob: kept by a lock and by turns, and broken without
-- the order, or by a recovery that does not wait.
module Examples.Rules where

open import Prelude
import Data.List.Relation.Unary.All as All
open import Relation.Nullary.Decidable using (toWitness)
open import Clock 2
open import History 2
open import Execution 2
open import Execution.Concrete 2
open import Execution.Properties 2 using (held-reachable)
open import Rules.Command 2
open import Rules.Order 2
open import Types.OrSet 2 _≟ℕ_ using (add; remove)
open import Crdt.Run 2 using (Authored)
open import Rules 2 using (HoldsEverywhere)
import Examples.Script
import Rules.Lock
import Rules.Lock.Stable
import Rules.Turns

pattern ann = zero
pattern bob = suc zero

anns bobs : Message
anns = message ann []
bobs = message bob []

-- Each writes without having heard the other.
crossed : Execution
crossed = start then ann sends then bob sends then ann receives bobs

-- Every other premise is met: each checks the rule, and `free-kept-together` holds of any execution.
module WithoutOrder where
  open Examples.Script 2 Guard.crdt (λ { ann → (add 1 ∷ []) ∷ [] ; bob → (add 2 ∷ []) ∷ [] })

  authored : Authored Guard.crdt crossed body
  authored = checked-authored crossed

  two-command : ¬ HoldsEverywhere Guard.crdt AtMostOne crossed body
  two-command everywhere with _ , refl , same ← everywhere (held-reachable crossed ann) =
    case same (here refl) (there (here refl)) of λ ()

open Locked ann
open Rules.Lock 2 ann using (take; claim; recover)
open Rules.Lock.Stable 2 ann

takes claims : List Op
takes = locking take ∷ update (add 1) ∷ []
claims = locking claim ∷ []

-- Ann takes the lock while Bob claims it. She acknowledges the claim, and he takes over.
module Recovered where
  open Examples.Script 2 crdt (λ
    { ann → takes ∷ [] ∷ []
    ; bob → claims ∷ (locking recover ∷ update (remove 1) ∷ update (add 2) ∷ []) ∷ [] })

  e : Execution
  e = crossed then ann sends then bob receives anns then bob receives message ann (bobs ∷ anns ∷ []) then bob sends

  bob-commands : reads e bob (1 ∷ 2 ∷ []) ≡ just (false ∷ true ∷ [])
  bob-commands = refl

  one-commands : HoldsEverywhere crdt (AtMostOne ∘ contents) e body
  one-commands = one-commands-by-lock {e} (checked-authored e)
    (waited⇒settled (lockBody body) e (toWitness {Q = All.all? (waited? (lockBody body)) (sent e)} tt))

-- Bob recovers the lock before Ann has heard of his claim.
module RecoveredTooSoon where
  open Examples.Script 2 crdt (λ { ann → takes ∷ [] ; bob → claims ∷ (locking recover ∷ update (add 2) ∷ []) ∷ [] })

  e : Execution
  e = crossed then bob sends then bob receives anns

  authored : Authored crdt e body
  authored = checked-authored e

  both-command : reads e bob (1 ∷ 2 ∷ []) ≡ just (true ∷ true ∷ [])
  both-command = refl

-- Ann has slot 0 and Bob slot 1. Her second turn has the token, since she has his message of the first round.
module InTurn where
  answer again : Message
  answer = message bob (anns ∷ [])
  again = message ann (answer ∷ anns ∷ [])

  e : Execution
  e = start then ann sends then bob receives anns then bob sends then ann receives answer then ann sends

  writer : ℕ → Replica
  writer zero = ann
  writer _ = bob

  open Rules.Turns 2 e (seq ∘ id) (toℕ ∘ author) (0 ∷ 1 ∷ []) writer

  in-order : InOrder
  in-order (here refl) (there (here refl)) _ = inj₁ ≤-refl
  in-order (here refl) (here refl) ()
  in-order (there (here refl)) (here refl) ()
  in-order (there (there (here refl))) ()

  has-token : HadToken again
  has-token = record
    { is-listed = here refl ; is-own = refl
    ; awaits-nobody = inj₁ refl ∷ inj₂ (inj₁ (toWitness {Q = slot-settled? again 1} tt)) ∷ [] }

  ordered : NeverConcurrent e HadToken
  ordered = turns-give-order in-order

-- The same two slots, for `follow`.
module Followed where
  open import Schedule 2 origin
  open import Schedule.Round 2 start (empty ▸ ann writes-after [] ▸ bob writes-after (zero ∷ []))
  open import Rules.Slots 2 start (empty ▸ ann writes-after [] ▸ bob writes-after (zero ∷ [])) (λ _ ())

  total : TotallyOrdered S
  total (here refl) (here refl) = inj₁ ≤-refl
  total (here refl) (there (here refl)) = inj₂ ≤-refl
  total (there (here refl)) (here refl) = inj₁ ≤-refl
  total (there (here refl)) (there (here refl)) = inj₁ ≤-refl

  ordered : ∀ {e} → InRound e → NeverConcurrent e λ m → stamp m ∈ S
  ordered round = round-keeps-order total round (λ _ _ listed → listed) λ ()
