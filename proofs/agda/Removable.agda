{-# OPTIONS --safe #-}

open import Prelude

-- A data type that can sit under a key of a map, as the trait of that name has it.
module Removable (n : ℕ) where

open import Clock n
import Crdt

-- What happens to a value. A remover that holds no entry under the key has no removal to send.
data Event (Delta Removal : Set) : Set where
  update : Delta → Event Delta Removal
  removal : Maybe Removal → Event Delta Removal

record Removable : Set₁ where
  field
    State Op Delta Removal View : Set
    initial : State
    plan : Op → Stamp → State → Delta
    act : Delta → Stamp → State → State
    planRemoval : State → Removal
    remove : Removal → Stamp → State → State
    vacant : State → Bool
    eval : State → View

  happen : Event Delta Removal → Stamp → State → State
  happen (update d) = act d
  happen (removal (just r)) = remove r
  happen (removal nothing) _ s = s

  -- A map drops a vacant value.
  keep : State → Maybe State
  keep s = if vacant s then nothing else just s

  crdt : Crdt.Crdt n
  crdt = record
    { State = State ; Op = Op ; Delta = Delta ; Query = ⊤ ; View = View ; _≈_ = _≡_
    ; initial = initial
    ; prepare = λ o st s → just (plan o st s)
    ; effect = λ d st s → just (act d st s)
    ; eval = λ _ → eval
    ; ≈-isEquivalence = ≡-isEquivalence
    ; effect-cong = λ { _ _ refl refl → Crdt.agree refl }
    ; eval-cong = λ { _ refl → refl }
    }
