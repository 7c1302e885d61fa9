{-# OPTIONS --safe #-}

open import Prelude
import Crdt

-- A guarded type whose ordered operations need the lock. Its state has three parts, each of which
-- runs as if alone: the data, the lock, and who has asked for the lock.
module Rules.ByLock (n : ℕ) (first : Fin n) (Inner : Crdt.Crdt n) {Rule : Crdt.Crdt.State Inner → Set}
  (rule? : ∀ s → Dec (Rule s)) (is-ordered : Crdt.Crdt.Op Inner → Bool)
  (allows : Crdt.Crdt.Op Inner → Crdt.Crdt.State Inner → Bool) where

open import Relation.Nullary.Sum using (_⊎-dec_)
open import Bag using (_↭_; ↭-isEquivalence)
open import Clock n
open import Rules.Lock n first as Lock using (Lock; lock; acts; allowed?; deltaOf)
open import Crdt.Total n using (module Total)
open Crdt n using (agree)
import Rules.Guarded

module Guard = Rules.Guarded n Inner rule? is-ordered allows
module Data = Crdt.Crdt Guard.crdt

-- A pass serves the asks that it has seen, of its author and of the new holder.
data Wish : Set where
  asks : Replica → Wish
  serves : Replica → Replica → Wish

Ends : Wish → Replica → Set
Ends (asks r) q = r ≡ q
Ends (serves r r′) q = r ≡ q ⊎ r′ ≡ q

ends? : ∀ w q → Dec (Ends w q)
ends? (asks r) q = r ≟Fin q
ends? (serves r r′) q = r ≟Fin q ⊎-dec r′ ≟Fin q

asker : Wish → Maybe Replica
asker (asks r) = just r
asker (serves _ _) = nothing

import Types.Observed
module Asks = Types.Observed n _≟Fin_ ends? asker

data Op : Set where
  update : Data.Op → Op
  locking : Lock.Op → Op
  ask : Op

data Delta : Set where
  update : Data.Delta → Delta
  locking : Lock.Delta → Delta
  ask : Delta

-- What a delta is to the lock, and to the asks.
onLock : Delta → List Lock.Delta
onLock (update (true , _)) = Lock.use ∷ []
onLock (locking d) = d ∷ []
onLock _ = []

onAsks : Stamp → Delta → Maybe Wish
onAsks st ask = just (asks (sender st))
onAsks st (locking (Lock.pass q)) = just (serves (sender st) q)
onAsks _ _ = nothing

record State : Set where
  constructor guarded
  field
    contents : Data.State
    lockOf : Lock
    waiting : List Asks.Entry
open State public

private
  prepare : Op → Stamp → State → Maybe Delta
  prepare ask _ _ = just ask
  prepare (locking o) st s = provided (allowed? o st (lockOf s)) (just (locking (deltaOf o st)))
  prepare (update o) st s = Data.prepare o st (contents s) >>= λ d →
    if proj₁ d then provided (allowed? Lock.use st (lockOf s)) (just (update d)) else just (update d)

  nextContents : Delta → Stamp → Data.State → Maybe Data.State
  nextContents (update d) = Data.effect d
  nextContents _ _ = just

  nextAsks : Maybe Wish → Stamp → List Asks.Entry → List Asks.Entry
  nextAsks nothing _ xs = xs
  nextAsks (just w) = Total.act Asks.total w

  effect : Delta → Stamp → State → Maybe State
  effect d st s = mapMaybe (λ t → guarded t (acts (onLock d) st (lockOf s)) (nextAsks (onAsks st d) st (waiting s)))
    (nextContents d st (contents s))

  _≈_ : State → State → Set
  s ≈ t = contents s Data.≈ contents t × lockOf s ≡ lockOf t × waiting s ↭ waiting t

  module D = IsEquivalence Data.≈-isEquivalence
  module A = IsEquivalence (↭-isEquivalence {A = Asks.Entry})

  contents-cong : ∀ d st {s t s′} → s Data.≈ t → nextContents d st s ≡ just s′ → just s′ Data.≃ nextContents d st t
  contents-cong (update d) = Data.effect-cong d
  contents-cong (locking _) _ same refl = agree same
  contents-cong ask _ same refl = agree same

  asks-cong : ∀ w? st {xs ys} → xs ↭ ys → nextAsks w? st xs ↭ nextAsks w? st ys
  asks-cong nothing _ same = same
  asks-cong (just w) = Total.act-cong Asks.total w

  effect-cong : ∀ d st {s t s′} → s ≈ t → effect d st s ≡ just s′ → Crdt.Agree n _≈_ (just s′) (effect d st t)
  effect-cong d st {s} {t} (p , q , r) eq
    with _ , applied , refl ← mapMaybe-just⁻ (nextContents d st (contents s)) eq
    with nextContents d st (contents t) | contents-cong d st p applied
  ... | just _ | agree p′ = agree (p′ , cong (acts (onLock d) st) q , asks-cong (onAsks st d) st r)

crdt : Crdt.Crdt n
crdt = record
  { State = State ; Op = Op ; Delta = Delta ; Query = Data.Query ; View = Data.View ; _≈_ = _≈_
  ; initial = guarded Data.initial (lock nothing nothing) []
  ; prepare = prepare ; effect = effect
  ; eval = λ q → Data.eval q ∘ contents
  ; ≈-isEquivalence = record
    { refl = D.refl , refl , A.refl
    ; sym = λ (p , q , r) → D.sym p , sym q , A.sym r
    ; trans = λ (p , q , r) (p′ , q′ , r′) → D.trans p p′ , trans q q′ , A.trans r r′ }
  ; effect-cong = effect-cong
  ; eval-cong = λ q → Data.eval-cong q ∘ proj₁
  }
