{-# OPTIONS --safe #-}

open import Prelude
import Crdt

-- A tree of CRDTs: a shape, beside a value for each node.
module Types.Tree (n : ℕ) (Value : Crdt.Crdt n) where

open import Data.List.Base using (concatMap; drop; head)
open import Data.List.Properties using (map-cong)
open import Lamport n using (Moment; _≟Moment_)
open import Types.Tree.Ancestry _≟Moment_ using (meets)
open import Types.Tree.Shape n as Shape using (Log; Parent; Place; Spots; spots; places; parents; bound; children)
import Types.Keyed
import Types.Product
import Types.Restricted
private module V = Crdt.Crdt Value

values parts : Crdt.Crdt n
values = Types.Keyed.crdt n _≟Moment_ Value
parts = Types.Product.crdt n Shape.crdt values

Nodes : Set
Nodes = Log × (Moment → V.State)

-- A node is named by its row in the outline. As a parent, the root is 0 and row r is r + 1.
data TreeOp : Set where
  insert : (parent position : ℕ) → TreeOp
  move : (row parent position : ℕ) → TreeOp
  update : (row : ℕ) → V.Op → TreeOp
  delete : (row : ℕ) → TreeOp

-- Each node with its depth, parents first.
outline : Log → List (ℕ × Moment)
outline log = rows (spots log) (places log) (bound log) 0 nothing
  where
  rows : Spots → List Place → (levels depth : ℕ) → Parent → List (ℕ × Moment)
  rows _ _ zero _ _ = []
  rows s ys (suc k) d p = concatMap (λ (_ , x) → (d , x) ∷ rows s ys k (suc d) (just x)) (children s ys p)

private
  nodeAt : ℕ → Log → Maybe Moment
  nodeAt r = mapMaybe proj₂ ∘ head ∘ drop r ∘ outline

  parentAt : ℕ → Log → Maybe Parent
  parentAt zero _ = just nothing
  parentAt (suc r) = mapMaybe just ∘ nodeAt r

  anchorAt : ℕ → List Place → Maybe (Maybe Moment)
  anchorAt zero _ = just nothing
  anchorAt (suc k) = mapMaybe (just ∘ proj₁) ∘ head ∘ drop k

  below : Parent → Log → List Place
  below = Crdt.Crdt.eval Shape.crdt

translate : TreeOp → Nodes → Maybe (Crdt.Crdt.Op parts)
translate (insert r k) (log , _) = do
  p ← parentAt r log
  a ← anchorAt k (below p log)
  just (inj₁ λ new → Shape.put new p a)
translate (move r r′ k) (log , _) = do
  x ← nodeAt r log
  p ← parentAt r′ log
  a ← anchorAt k (filter (λ (_ , y) → ¬? (x ≟Moment y)) (below p log))
  if meets (parents (spots log)) (bound log) x p then nothing else just (inj₁ λ _ → Shape.put x p a)
translate (update r o) (log , _) = mapMaybe (λ x → inj₂ (x , o)) (nodeAt r log)
translate (delete r) (log , _) = mapMaybe (λ x → inj₁ λ _ → Shape.delete x) (nodeAt r log)

read : V.Query → Nodes → List (ℕ × Moment × V.View)
read q (log , value) = map (λ (d , x) → d , x , V.eval q (value x)) (outline log)

private
  read-cong : ∀ q {s t} → Crdt.Crdt._≈_ parts s t → read q s ≡ read q t
  read-cong q {log , _} (refl , same) =
    map-cong (λ (d , x) → cong (λ v → d , x , v) (V.eval-cong q (same x))) (outline log)

open Types.Restricted n parts translate read read-cong public
  renaming (well-behaved to well-behaved-as-parts)
