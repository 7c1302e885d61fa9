{-# OPTIONS --safe #-}

open import Prelude
open import Upgrade.Extension using (Extension)
import Crdt

-- Replicas that run either of two programs, and change from the earlier to the later at any time.
module Upgrade.Fleet (n : ℕ) {Earlier Later : Crdt.Crdt n} (extension : Extension n Earlier Later) where

open import Clock n using (Stamp)
open import History n using (Message; History; stamp; past)
open import Execution n using (Execution; sent)
open Extension extension

private
  module E = Crdt.Crdt Earlier using (State; Op; Delta; initial; effects; update)
  module L = Crdt.Crdt Later using (State; Op; Delta; effects; update)

-- A state, in the form of the program that holds it.
Held : Set
Held = E.State ⊎ L.State

pattern as-earlier s = inj₁ s
pattern as-later s = inj₂ s

-- The state that the later program would read from a save.
view : Held → L.State
view (as-earlier s) = onState s
view (as-later s) = s

upgrade : Held → Held
upgrade = as-later ∘ view

decodeAll : List L.Delta → Maybe (List E.Delta)
decodeAll [] = just []
decodeAll (d ∷ ds) = decode d >>= λ d′ → mapMaybe (d′ ∷_) (decodeAll ds)

-- The program refuses the whole message as `NewerVersion`.
TooNew : List L.Delta → Held → Set
TooNew ds (as-earlier _) = decodeAll ds ≡ nothing
TooNew _ (as-later _) = ⊥

too-new? : ∀ ds held → Dec (TooNew ds held)
too-new? _ (as-later _) = no λ ()
too-new? ds (as-earlier _) with decodeAll ds
... | nothing = yes refl
... | just _ = no λ ()

-- Nothing if the message is too new, or if an effect fails.
take : List L.Delta → Stamp → Held → Maybe Held
take ds st (as-earlier s) = decodeAll ds >>= λ old → mapMaybe as-earlier (E.effects old st s)
take ds st (as-later s) = mapMaybe as-later (L.effects ds st s)

-- Each program has operations of its own.
Request : Set
Request = List E.Op ⊎ List L.Op

pattern by-earlier ops = inj₁ ops
pattern by-later ops = inj₂ ops

-- The deltas of a new message. Nothing if the update is refused, or is for the other program.
compose : Request → Stamp → Held → Maybe (List L.Delta)
compose (by-earlier ops) st (as-earlier s) = mapMaybe (map onDelta ∘ proj₁) (E.update ops st s)
compose (by-later ops) st (as-later s) = mapMaybe proj₁ (L.update ops st s)
compose _ _ _ = nothing

module _ (body : Message → List L.Delta) where
  -- What a replica can hold after a history. One that starts with the later program upgrades at once.
  data Holds : History → Held → Set where
    starts : Holds [] (as-earlier E.initial)
    upgrades : ∀ {H held} → Holds H held → Holds H (upgrade held)
    takes : ∀ {m H held held′} → Holds H held → take (body m) (stamp m) held ≡ just held′ → Holds (m ∷ H) held′

  -- Each message was written by whichever program its author ran then.
  Composed : Execution → Set
  Composed e = ∀ {m} → m ∈ sent e →
    ∃₂ λ held request → Holds (past m) held × compose request (stamp m) held ≡ just (body m)
