{-# OPTIONS --safe #-}

open import Prelude

-- A lock that is passed on by messages, and recovered from a lost holder by a claim.
module Rules.Lock (n : ℕ) (first : Fin n) where

open import Data.List.Base using (foldl)
open import Data.Maybe.Base using (fromMaybe)
open import Data.Maybe.Properties using (≡-dec)
open import Data.Vec.Base using (sum)
open import Clock n
open import History n
open import Execution n
open import Lamport n using (Moment; _by_; _≺?_)
open import Stability.Settled n using (Settled)

record Lock : Set where
  constructor lock
  field
    holder : Maybe Replica
    -- The stamp of the message that made the standing claim.
    standing : Maybe Stamp
open Lock public

-- `use` is what an ordered update asks of the lock.
data Op : Set where
  take claim recover use : Op
  pass : Replica → Op

data Delta : Set where
  claim use : Delta
  pass : Replica → Delta

deltaOf : Op → Stamp → Delta
deltaOf take st = pass (sender st)
deltaOf claim _ = claim
deltaOf recover st = pass (sender st)
deltaOf use _ = use
deltaOf (pass q) _ = pass q

-- That a recovered claim is stable is asked of the execution, below.
Allowed : Op → Stamp → Lock → Set
Allowed claim _ _ = ⊤
Allowed take st (lock h nothing) = fromMaybe first h ≡ sender st
Allowed use st (lock h nothing) = h ≡ just (sender st)
Allowed (pass _) st (lock h nothing) = h ≡ just (sender st)
Allowed recover st (lock _ (just c)) = sender c ≡ sender st × Holds (known st) (idOf c)
Allowed _ _ _ = ⊥

allowed? : ∀ o st s → Dec (Allowed o st s)
allowed? claim _ _ = yes tt
allowed? take st (lock h nothing) = fromMaybe first h ≟Fin sender st
allowed? use st (lock h nothing) = ≡-dec _≟Fin_ h (just (sender st))
allowed? (pass _) st (lock h nothing) = ≡-dec _≟Fin_ h (just (sender st))
allowed? recover st (lock _ (just c)) = sender c ≟Fin sender st ×-dec holds? (known st) (idOf c)
allowed? take _ (lock _ (just _)) = no λ ()
allowed? use _ (lock _ (just _)) = no λ ()
allowed? (pass _) _ (lock _ (just _)) = no λ ()
allowed? recover _ (lock _ nothing) = no λ ()

rank : Stamp → Moment
rank st = sum (known st) by sender st

nextHolder : Maybe Replica → Delta → Maybe Replica
nextHolder _ (pass q) = just q
nextHolder h _ = h

nextClaim : Stamp → Maybe Stamp → Delta → Maybe Stamp
nextClaim _ c? use = c?
nextClaim st nothing claim = just st
nextClaim st (just c) claim = if does (rank st ≺? rank c) then just c else just st
nextClaim _ nothing (pass _) = nothing
nextClaim st (just c) (pass _) = if does (holds? (known st) (idOf c)) then nothing else just c

acts : List Delta → Stamp → Lock → Lock
acts ds st s = lock (foldl nextHolder (holder s) ds) (foldl (nextClaim st) (standing s) ds)

-- Each operation is allowed after the effect of the one before.
data Obeyed (st : Stamp) : Lock → List Delta → Set where
  done : ∀ {s} → Obeyed st s []
  next : ∀ {s ds} o → Allowed o st s → Obeyed st (acts (deltaOf o st ∷ []) st s) ds → Obeyed st s (deltaOf o st ∷ ds)

module Run (body : Message → List Delta) where
  lockAfter : History → Lock
  lockAfter [] = lock nothing nothing
  lockAfter (m ∷ H) = acts (body m) (stamp m) (lockAfter H)

  Passes : Message → Set
  Passes m = ∃ λ q → pass q ∈ body m

  -- An act is a pass or an ordered update.
  IsAct : Message → Set
  IsAct m = Passes m ⊎ use ∈ body m

  AllObeyed : Execution → Set
  AllObeyed e = ∀ {m} → m ∈ sent e → Obeyed (stamp m) (lockAfter (past m)) (body m)

  -- An act beside a standing claim is its recovery. Every message that it lacks has seen that claim.
  -- Where members retire, the execution holds only the messages that count.
  RecoversOnlyWhenSettled : Execution → Set
  RecoversOnlyWhenSettled e = ∀ {m c} → m ∈ sent e → IsAct m →
    standing (lockAfter (past m)) ≡ just c → Settled e (past m) (idOf c)
