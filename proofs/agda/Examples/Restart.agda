{-# OPTIONS --safe #-}

-- The theorems on restarts, applied to both containers at once, and why a replica must save before it sends.
module Examples.Restart where

open import Prelude
open import Data.Bool.Properties using () renaming (_≟_ to _≟Bool_)
open import Clock 2 using (stamped; origin; admit; accepted)
open import Lamport 2 using (Moment; _by_)
open import Compaction.Form 2 using (Form)
open import Compaction.Form.Instances 2 using (module Whole)
import Types.Rga 2 ℕ as Rga using (crdt; insert; inserted)
import Types.Rga.Properties 2 ℕ as RgaProperties using (well-behaved)
import Compaction.ItemList
import Compaction.ItemList.Properties
import Compaction.RemoveWinsMap
import Crdt
import Restart
import Restart.Properties
import Types.ItemList
import Types.ItemList.Properties
import Types.RemoveWins as Cell
import Types.RemoveWinsMap
import Types.Rga

pattern ann = zero
pattern bob = suc zero

private module Lists = Whole Rga.crdt using (form; safe)

-- Steps that name the world which they lead to. Left to find it, Agda would write each one out in full.
module Scenes {C : Crdt.Crdt 2} (F : Form C) where
  open Restart 2 F

  Scene : Set
  Scene = ∃ Reached

  opening : Scene
  opening = boot , begin

  writing : ∀ r ops p (x : Scene) → draft r ops (nodeOf (proj₁ x) r) ≡ just p → Scene
  writing r ops p (w , reached) eq = saveAndSend r p w , (reached then writes r ops eq)

  receiving : ∀ r p (x : Scene) → p ∈ network (proj₁ x) →
    admit (header p) (applied (nodeOf (proj₁ x) r)) ≡ accepted → Scene
  receiving r p (w , reached) i eq = change r (take p (nodeOf w r)) w , (reached then receives r i eq)

  dropping : ∀ r (x : Scene) l → let old = nodeOf (proj₁ x) r in Form.Drops F (stableAt r old) (kept old) l → Scene
  dropping r (w , reached) l drops = change r (record (nodeOf w r) { kept = l }) w , (reached then compacts r drops)

  restarting : Fin 2 → Scene → Scene
  restarting r (w , reached) = restart r w , (reached then restarts r)

-- A list whose items are remove-wins maps of lists.
module Nested where
  private
    maps = Types.RemoveWinsMap.crdt 2 _≟Bool_ Rga.crdt RgaProperties.well-behaved
    map-laws = Types.RemoveWinsMap.well-behaved 2 _≟Bool_ Rga.crdt RgaProperties.well-behaved
    map-form = Compaction.RemoveWinsMap.form 2 _≟Bool_ RgaProperties.well-behaved Lists.form
    map-safe = Compaction.RemoveWinsMap.safe 2 _≟Bool_ RgaProperties.well-behaved Lists.form Lists.safe

  open Types.Rga 2 (Maybe Moment) using (inserted)
  open Types.ItemList 2 maps using (insert; delete; update)
  open Compaction.ItemList 2 map-form using (form; order; reclaim)
  open Restart 2 form using (Packet; packet; nodeOf; kept; stableAt)
  open Scenes form
  open Restart.Properties 2 (Types.ItemList.Properties.well-behaved 2 maps map-laws) form
    (Compaction.ItemList.Properties.safe 2 map-laws map-form map-safe) using (same-clock⇒same-reads)

  anns bobs : Packet
  anns = packet (stamped ann origin)
    (inj₁ (inserted nothing 1 nothing) ∷ inj₁ (inserted (just (1 by ann)) 2 nothing) ∷
     inj₂ (1 by ann , Cell.remove) ∷ [])
  bobs = packet (stamped bob (1 ∷ 0 ∷ []))
    (inj₂ (2 by ann , Cell.update (true , Cell.update (Rga.inserted nothing 1 7))) ∷ [])

  -- The list compacts, and leaves its values as they are.
  compacting : Fin 2 → Scene → Scene
  compacting r x = let node = nodeOf (proj₁ x) r in
    dropping r x (reclaim (stableAt r node) (kept node) λ _ v → v)
      ((λ _ v → v) , (λ _ _ _ → ((λ p → p) , inj₁) , refl) , refl)

  -- Bob drops an item that Ann has deleted. His restart undoes that and loses her message, which he
  -- gets again. He drops the item once more, and writes. Ann never compacts.
  deleted restarted answered story : Scene
  deleted = writing ann (insert 0 ∷ insert 1 ∷ delete 0 ∷ []) anns opening refl
  restarted = restarting bob (compacting bob (receiving bob anns deleted (here refl) refl))
  answered = writing bob (update 0 (true , Cell.update (Rga.insert 0 7)) ∷ []) bobs
    (compacting bob (receiving bob anns restarted (here refl) refl)) refl
  story = receiving ann bobs answered (here refl) refl

  bob-keeps-less : map (λ r → length (order (kept (nodeOf (proj₁ story) r)))) (ann ∷ bob ∷ []) ≡ 2 ∷ 1 ∷ []
  bob-keeps-less = refl

  both-read-alike : map proj₂ (Form.view form (true , tt) (kept (nodeOf (proj₁ story) ann))) ≡ (7 ∷ []) ∷ []
  both-read-alike = cong (map proj₂) (same-clock⇒same-reads (proj₂ story) ann bob refl (true , tt))

-- Ann sends one message without saving, and every later step keeps the rules. She restarts, and
-- gives its id to another message.
module Unsaved where
  open Restart 2 Lists.form

  sendWithoutSaving : Fin 2 → Packet → World → World
  sendWithoutSaving r p w = publish p (change r (take p (nodeOf w r)) w)

  first : Packet
  first = packet (stamped ann origin) (Rga.inserted nothing 1 1 ∷ [])

  first-is-honest : draft ann (Rga.insert 0 1 ∷ []) (nodeOf boot ann) ≡ just first
  first-is-honest = refl

  unsaved-send-diverges : ∃ λ w → From (sendWithoutSaving ann first boot) w ×
    applied (nodeOf w ann) ≡ applied (nodeOf w bob) ×
    Form.view Lists.form tt (kept (nodeOf w ann)) ≢ Form.view Lists.form tt (kept (nodeOf w bob))
  unsaved-send-diverges =
    _ , (begin then receives bob (here refl) refl then restarts ann then writes ann (Rga.insert 0 2 ∷ []) refl) ,
    refl , λ ()
