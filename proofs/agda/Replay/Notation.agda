{-# OPTIONS --safe #-}

-- All that a transcript needs besides its instance. Nothing here is overloaded, which makes a long
-- transcript quick to check.
module Replay.Notation where

open import Agda.Builtin.Equality public using (_≡_; refl)
open import Agda.Builtin.Int public using (pos; negsuc)
open import Agda.Builtin.List public using (List; []; _∷_)
open import Agda.Builtin.Maybe public using (just; nothing)
open import Agda.Builtin.Nat using (Nat)
open import Agda.Builtin.Sigma public using (_,_)
open import Data.Sum.Base public using (inj₁; inj₂)
open import Replay public using (end; _⇒_▹_; agreed)

-- A message is named by its author and by how many that had written before. With infix names here,
-- Agda would take ten times as long to parse a transcript.
data Action (Op : Set) : Set where
  write : (replica : Nat) → List Op → Action Op
  get : (replica author number : Nat) → Action Op
  compare : (author number author′ number′ : Nat) → Action Op
  read : (replica : Nat) → Action Op
