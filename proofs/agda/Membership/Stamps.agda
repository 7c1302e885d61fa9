{-# OPTIONS --safe #-}

open import Prelude

-- The membership rule as a program, which sees only the stamp of each message and whom it welcomes or
-- retires. Membership.Stamps.Properties proves that it decides the notions of Membership.
module Membership.Stamps (n : ℕ) (is-founder : Fin n → Bool) where

open import Data.Bool.Base using (_∨_)
open import Clock n

data Body : Set where
  other : Body
  welcome retirement : Replica → Body

record Entry : Set where
  constructor entry
  field
    header : Stamp
    body : Body
open Entry public

-- The applied messages, newest first.
Log : Set
Log = List Entry

some every : (Entry → Bool) → Log → Bool
some _ [] = false
some p (x ∷ log) = p x ∨ some p log
every _ [] = true
every p (x ∷ log) = p x ∧ every p log

anyone : ∀ {k} → (Fin k → Bool) → Bool
anyone {zero} _ = false
anyone {suc _} p = p zero ∨ anyone (p ∘ suc)

is-by welcomes retires : Replica → Entry → Bool
is-by q x = does (sender (header x) ≟Fin q)
welcomes q (entry _ (welcome r)) = does (r ≟Fin q)
welcomes _ _ = false
retires q (entry _ (retirement r)) = does (r ≟Fin q)
retires _ _ = false

sees : Entry → Entry → Bool
sees z m = does (covers? (header z) (idOf (header m)))

data Turn : Set where
  taken waits-for-voucher shut-out : Turn

module At (log : Log) where
  member retiring remains silent : Replica → Bool
  member q = is-founder q ∨ some (welcomes q) log
  retiring q = some (retires q) log
  remains q = member q ∧ not (retiring q)
  silent q = every (not ∘ is-by q) log

  shows : Replica → Entry → Bool
  shows q m = some (λ z → is-by q z ∧ sees z m) log
    ∨ silent q ∧ not (is-founder q) ∧ every (λ j → not (welcomes q j) ∨ sees j m) log

  heard acknowledged joined-after can-vouch : Replica → Replica → Bool
  heard q y = every (λ o → not (retires y o) ∨ shows q o) log
  acknowledged q y = heard q y ∧ every (λ m → not (is-by y m) ∨ shows q m) log
  joined-after q y = some (λ o → retires y o ∧ shows q o) log
  can-vouch q y = remains q ∧ not (silent q ∧ joined-after q y)

  vouches : (witness m : Entry) → Bool
  vouches w m =
    does (holds? (known (header w)) (idOf (header m))) ∧ can-vouch (sender (header w)) (sender (header m))

  module Given (gone : Replica → Bool) where
    pending : Replica → Bool
    pending y = retiring y ∧ not (gone y)

    waits waits-within final : ℕ → Replica → Bool
    waits zero y = pending y ∧ anyone λ q → remains q ∧ not (acknowledged q y)
    waits (suc k) y = pending y ∧ anyone λ z → waits k z ∧ not (heard z y)
    waits-within zero y = waits zero y
    waits-within (suc k) y = waits-within k y ∨ waits (suc k) y
    final depth y = pending y ∧ not (waits-within depth y)

    -- What a node does with a message whose past it has applied, while `inbox` holds early messages.
    turn : (inbox : Log) → Entry → Turn
    turn inbox m =
      if gone (sender (header m)) then shut-out
      else if not (retiring (sender (header m))) ∨ some (λ w → vouches w m) inbox then taken
      else waits-for-voucher
