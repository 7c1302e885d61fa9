{-# OPTIONS --safe #-}

open import Prelude

-- How a later version of a data type stands to an earlier one.
module Upgrade.Extension (n : ℕ) where

open import Crdt n using (Crdt; module Crdt)

-- B does to the image of a state of A exactly what A does to that state.
record Translation (A B : Crdt) : Set where
  private
    module A = Crdt A
    module B = Crdt B
  field
    onState : A.State → B.State
    onOp : A.Op → B.Op
    onDelta : A.Delta → B.Delta
    keeps-initial : onState A.initial ≡ B.initial
    keeps-prepare : ∀ o st s → B.prepare (onOp o) st (onState s) ≡ mapMaybe onDelta (A.prepare o st s)
    keeps-effect : ∀ d st s → B.effect (onDelta d) st (onState s) ≡ mapMaybe onState (A.effect d st s)

-- `onState` is how the later program reads an old save, and `onDelta` how it reads an old frame.
record Extension (Earlier Later : Crdt) : Set where
  field
    translation : Translation Earlier Later
  open Translation translation public
  field
    -- How the earlier program reads a frame. Nothing stands for `NewerVersion`.
    decode : Crdt.Delta Later → Maybe (Crdt.Delta Earlier)
    decodes-old : ∀ d → decode (onDelta d) ≡ just d
    decodes-only-old : ∀ d {d′} → decode d ≡ just d′ → onDelta d′ ≡ d
